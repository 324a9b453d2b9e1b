// The passes that gather rows around roots: see root_aggregation.cpp.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// Each row has a key of its own, which looks random. Zero is no row's, and a root adds `root_flag` to its key.
constexpr Index root_flag = Index{1} << 30;

/// A bijection of [1, root_flag), for one unsigned number or a register of them.
template <class Unsigned>
DPCG_INLINE Unsigned scrambled_key(Unsigned number) {
  constexpr std::uint32_t mask = root_flag - 1;
  const Unsigned product = (number * 0x278DDE6DU) & mask;
  return ((product ^ (product >> 15U)) * 0x05EBCA6BU) & mask;
}

/// The row whose key this is, whether or not it is a root.
DPCG_INLINE Index row_of_key(Index key) {
  constexpr std::uint32_t mask = root_flag - 1;
  const std::uint32_t product = (static_cast<std::uint32_t>(key) * 0x25CB9243U) & mask;
  return static_cast<Index>(((product ^ (product >> 15U)) * 0x0EC0DB65U) & mask) - 1;
}

/// Row i depends on row j if its share -a_ij / d_i is at least the threshold of row i. Shares are in single precision,
/// so that they fill a register as keys do.
template <class Real>
struct Dependence {
  SplitRows<Real> a;
  const float *threshold;
  Slices<Real> strong;  ///< without values: just the columns that each row depends on, if they have been listed

  /// Calls visit(share, key_j) for each place of row i.
  template <class At, class Visit>
  DPCG_INLINE void each(At i, const Index *key, Visit visit) const {
    const auto scale = -i(a.inverse_diagonal);
    a.each(i, key, [&](auto aij, auto other) DPCG_LAMBDA { visit(At::template to<float>(scale * aij), other); });
  }
  /// The greatest key among row i and those that it depends on.
  template <class At>
  DPCG_INLINE Lanes<At, Index> greatest(At i, const Index *key) const {
    auto result = i(key);
    if (strong.start != nullptr) {
      strong.places(i.index, [&](std::size_t k) DPCG_LAMBDA {
        At::prefetch(strong.column + k);
        result = larger_of(result, At::gather(key, strong.column + k));
      });
      return result;
    }
    const auto least = i(threshold);
    each(i, key,
         [&](auto share, auto other) DPCG_LAMBDA { result = share >= least ? larger_of(result, other) : result; });
    return result;
  }
};

/// threshold_i = the greatest share of row i in another rank's columns.
template <class Real>
struct GhostShares : ScalarKernel<> {
  BoundaryRows<Real> rows;
  const Real *inverse_diagonal;
  float *threshold;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    Real strongest = 0;
    rows.entries(b, [&](Index /*ghost*/, Real a) DPCG_LAMBDA { strongest = larger_of(strongest, -a); });
    threshold[rows.row[b]] = static_cast<float>(strongest * inverse_diagonal[rows.row[b]]);
  }
};

/// Gives each row its key and threshold; that holds GhostShares on entry. A positive entry cancels negative ones of its
/// own size, as on flat elements, so it raises the threshold. A row that needs no aggregate has no key, and depends on
/// nothing.
template <class Real>
struct Thresholds : PackedKernel<Real> {
  SplitRows<Real> matrix;
  float least, most;  ///< the bounds on a threshold, as parts of the row's greatest share
  float *threshold;
  Index *key;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    constexpr float never = 1e30F;
    Lanes<At, Real> lowest{};
    Lanes<At, Real> highest{};
    matrix.each_value(i, [&](auto a) DPCG_LAMBDA {
      lowest = smaller_of(lowest, a);
      highest = larger_of(highest, a);
    });
    const auto inverse = i(matrix.inverse_diagonal);
    const auto strongest = larger_of(At::template to<float>(-lowest * inverse), i(threshold));
    const auto positive = At::template to<float>(highest * inverse);
    const auto leak = At::template to<float>(i(matrix.row_sum) * inverse);
    const auto bar = smaller_of(least * strongest + positive, most * strongest);
    const auto needed = leak > static_cast<float>(dominant_share) ? 0 : bar;
    const auto own = At::template to<Index>(scrambled_key(At::template to<std::uint32_t>(i.indices() + 1)));
    i.store(threshold, needed > 0 ? needed : never);
    i.store(key, needed > 0 ? own : 0);
  }
};

/// near_i = the greatest key within one step of row i. A root keeps its own.
template <class Real>
struct NearestKeys : PackedKernel<Real> {
  Dependence<Real> rows;
  const Index *key;
  Index *near;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    const auto greatest = rows.greatest(i, key);
    i.store(near, i(key) >= root_flag ? i(key) : greatest);
  }
};

/// A row whose key is the greatest within two steps becomes a root. One that has a root so near gives up its key.
template <class Real>
struct ElectRoots : PackedKernel<Real> {
  Dependence<Real> rows;
  const Index *near;
  Index *key;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    const auto greatest = rows.greatest(i, near);
    const auto own = i(key);
    const auto elected = greatest == own ? own | root_flag : own;
    const auto undecided = greatest >= root_flag ? 0 : elected;
    i.store(key, own == 0 || own >= root_flag ? own : undecided);
  }
};

/// A row next to a root joins it, and any other follows its strongest neighbour that has. Where no root is so near,
/// the greatest key within two steps stands in for one.
template <class Real>
struct JoinRoots : PackedKernel<Real> {
  Dependence<Real> rows;
  const Index *near;
  Index *root;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    const auto own = i(near);
    const auto least = i(rows.threshold);
    auto strongest = least;
    auto greatest = own;
    Lanes<At, Index> followed{};
    rows.each(i, near, [&](auto share, auto other) DPCG_LAMBDA {
      const auto pull = other >= root_flag ? share : 0;
      followed = pull >= strongest ? other : followed;
      strongest = larger_of(strongest, pull);
      greatest = share >= least ? larger_of(greatest, other) : greatest;
    });
    const auto further = followed != 0 ? followed : greatest;
    i.store(root, own >= root_flag ? own : further);
  }
};

/// Each row moves to the aggregate that has the greatest total share of it, which makes aggregates round and leaves few
/// rows alone. It keeps count of three aggregates besides its own; a further one displaces the weakest of them. A
/// positive entry that finds no count may belong to any, so it weighs against moving.
template <class Real>
struct RoundAggregates : PackedKernel<Real> {
  Dependence<Real> rows;
  const Index *root;
  Index *moved;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    // Rounding must not decide a tie.
    constexpr float clearly = 1.01F;
    const auto own = i(root);
    Lanes<At, float> at_home{};
    Lanes<At, float> doubt{};
    Tally<At> first, second, third;
    rows.each(i, root, [&](auto share, auto other) DPCG_LAMBDA {
      at_home += other == own ? share : 0;
      auto rest = other == own || other == 0 ? 0 : share;
      rest = first.count(other, rest);
      rest = second.count(other, rest);
      rest = third.count(other, rest);
      doubt += rest < 0 ? rest : 0;
      third.offer(other, rest);
      second.rank_above(third);
      first.rank_above(second);
    });
    const auto needed = larger_of(clearly * at_home, i(rows.threshold) / clearly);
    i.store(moved, first.total + doubt > needed ? first.root : own);
  }

 private:
  template <class At>
  struct Tally {
    Lanes<At, Index> root{};
    Lanes<At, float> total{};

    /// Adds the share if it is this aggregate's, and else returns it.
    DPCG_INLINE Lanes<At, float> count(Lanes<At, Index> other, Lanes<At, float> share) {
      total += other == root ? share : 0;
      return other == root ? 0 : share;
    }
    DPCG_INLINE void offer(Lanes<At, Index> other, Lanes<At, float> share) {
      root = share > total ? other : root;
      total = larger_of(total, share);
    }
    /// Leaves the greater total here, and the other in `next`.
    DPCG_INLINE void rank_above(Tally &next) {
      const Tally before = *this;
      offer(next.root, next.total);
      next.root = next.total > before.total ? before.root : next.root;
      next.total = smaller_of(next.total, before.total);
    }
  };
};

/// Turns the key of each row's root into the row of that root; -1 if there is none.
struct RootRows : ScalarKernel<> {
  Index *root;
  DPCG_INLINE void operator()(Index i, double * /*sum*/) const { root[i] = row_of_key(root[i]); }
};

/// Rows in windows of rows that are near each other. Each window has a piece of each colour.
struct Windows {
  Index count = 0, rows_of_each = 0, rows = 0;
  int colours = 0;
  const Index *piece_start = nullptr;  ///< null if a window is simply the next so many rows

  /// Calls visit(begin, end) for the ranges of rows that make up a window.
  template <class Visit>
  DPCG_INLINE void each_piece(Index window, Visit visit) const {
    if (piece_start == nullptr) visit(window * rows_of_each, smaller_of(rows, (window + 1) * rows_of_each));
    for (int c = 0; c < colours; ++c) visit(piece_start[c * count + window], piece_start[c * count + window + 1]);
  }
};

/// How many rows of each window lead an aggregate.
struct CountRoots : ScalarKernel<> {
  Windows windows;
  const Index *members;  ///< of each row
  Index least_members;
  Index *roots;
  DPCG_INLINE void operator()(Index window, double * /*sum*/) const {
    Index count = 0;
    windows.each_piece(window, [&](Index begin, Index end) DPCG_LAMBDA {
      for (Index i = begin; i < end; ++i) count += members[i] >= least_members ? 1 : 0;
    });
    roots[window] = count;
  }
};

/// Lists those rows, each with a key that orders it by its batch of the list and then by its size. It leaves -1 in the
/// place of each row's number of members.
struct ListRoots : ScalarKernel<> {
  static constexpr Index batch = 256, sizes = 64;
  Windows windows;
  Index *members;
  Index least_members;
  const Index *first;  ///< in the list, for each window
  Index *root, *key;
  DPCG_INLINE void operator()(Index window, double * /*sum*/) const {
    Index k = first[window];
    windows.each_piece(window, [&](Index begin, Index end) DPCG_LAMBDA {
      for (Index i = begin; i < end; ++i) {
        if (members[i] >= least_members) {
          root[k] = i;
          key[k] = k / batch * sizes + smaller_of(members[i], sizes - 1);
          ++k;
        }
        members[i] = -1;
      }
    });
  }
};

/// The root that is at the place `order[g]` of the list gets the label g.
struct NumberRoots : ScalarKernel<> {
  const Index *root, *order;
  Index *of_root;
  DPCG_INLINE void operator()(Index g, double * /*sum*/) const { of_root[root[order[g]]] = g; }
};

/// Replaces the root of each row by the label of that root.
struct LabelByRoots : ScalarKernel<> {
  const Index *of_root;
  Index *label;
  DPCG_INLINE void operator()(Index i, double * /*sum*/) const { label[i] = label[i] < 0 ? -1 : of_root[label[i]]; }
};

}  // namespace dpcg
