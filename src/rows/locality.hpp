// An order for rows whose own is scattered, in which neighbours are near each other.
#pragma once

#include "rows/row_source.hpp"

namespace dpcg {

/// The rows in an order in which neighbours are near each other.
class Sequence {
 public:
  /// Their own, unless that is scattered; else that of a breadth-first search, as by Cuthill and McKee.
  Sequence(const CsrView &rows, Index count);
  /// That of this list.
  Sequence(const CsrView &rows, std::vector<Index> list)
      : rows_(rows), count_(static_cast<Index>(list.size())), list_(std::move(list)) {}

  Index size() const { return count_; }
  Index operator[](Index s) const { return list_.empty() ? s : list_[s]; }
  /// Calls visit(i, its first column, the end of its columns) for the rows at the steps [begin, end).
  template <class Visit>
  DPCG_INLINE void each(Index begin, Index end, Visit visit) const {
    constexpr Index ahead = 8;
    const Index *list = list_.empty() ? nullptr : list_.data();
    const PetscInt *start = rows_.start;
    const PetscInt *column = rows_.column;
    for (Index s = begin; s < end; ++s) {
      if (list != nullptr && s + 2 * ahead < end) {
        __builtin_prefetch(start + list[s + 2 * ahead]);
        __builtin_prefetch(column + start[list[s + ahead]]);
      }
      const Index i = list != nullptr ? list[s] : s;
      visit(i, column + start[i], column + start[i + 1]);
    }
  }

 private:
  CsrView rows_;
  Index count_;
  std::vector<Index> list_;  ///< empty for their own order
};

}  // namespace dpcg
