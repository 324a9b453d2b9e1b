// Disjoint sets of rows.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// Union-find in the caller's array. The root of a set is its least row, so one ascending pass flattens all trees.
class DisjointSets {
 public:
  DPCG_INLINE explicit DisjointSets(Index *parent) : parent_(parent) {}

  DPCG_INLINE Index root(Index i) const {
    while (parent_[i] != i) i = parent_[i];
    return i;
  }
  /// The same, halving the path on the way.
  DPCG_INLINE Index shortened_root(Index i) {
    while (parent_[i] != i) {
      parent_[i] = parent_[parent_[i]];
      i = parent_[i];
    }
    return i;
  }
  /// Joins the set with the root `mine` to that of row j. Returns the new root.
  DPCG_INLINE Index join(Index mine, Index j) {
    if (parent_[j] == mine) return mine;
    const Index other = root(j);
    const Index least = smaller_of(mine, other);
    parent_[larger_of(mine, other)] = least;
    parent_[j] = least;
    return least;
  }

 private:
  Index *parent_;
};

}  // namespace dpcg
