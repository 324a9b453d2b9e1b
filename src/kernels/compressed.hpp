// Compressed rows in an executor's memory, and the kernels that rearrange them.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// The columns of each row ascend.
struct CompressedRows {
  const Index *start = nullptr, *column = nullptr;
  const double *value = nullptr;

  DPCG_INLINE Index length(Index i) const { return start[i + 1] - start[i]; }
  /// Calls visit(j, a_ij).
  template <class Visit>
  DPCG_INLINE void each(Index i, Visit visit) const {
    for (Index k = start[i], end = start[i + 1]; k < end; ++k) visit(column[k], value[k]);
  }
};

/// Their entries in other ranks' columns.
struct GhostEntries {
  const Index *start = nullptr;  ///< null if there are none
  const std::int64_t *id = nullptr;
  const double *value = nullptr;

  /// Calls visit(global column, a_ij).
  template <class Visit>
  DPCG_INLINE void each(Index i, Visit visit) const {
    if (start == nullptr) return;
    for (Index k = start[i], end = start[i + 1]; k < end; ++k) visit(id[k], value[k]);
  }
};

/// Room for compressed rows.
struct RowsToFill {
  Index *start, *column;
  double *value;

  /// Copies `count` entries of `from`, beginning at its place `first`, to the place `to`.
  DPCG_INLINE void copy(Index to, const CompressedRows &from, Index first, Index count) const {
    for (Index k = 0; k < count; ++k) {
      column[to + k] = from.column[first + k];
      value[to + k] = from.value[first + k];
    }
  }
};

/// length_k = that of the row `row[k]`.
struct RowLengths : ScalarKernel<> {
  CompressedRows rows;
  const Index *row;
  Index *length;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const { length[k] = rows.length(row[k]); }
};

/// Row k of the target, whose starts are known, gets the first entries of the row `row[k]`, or of row k if that is
/// null.
struct CopyRows : ScalarKernel<> {
  CompressedRows rows;
  const Index *row;
  RowsToFill target;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const {
    target.copy(target.start[k], rows, rows.start[row != nullptr ? row[k] : k], target.start[k + 1] - target.start[k]);
  }
};

/// The sum of two matrices, where `left` has only `left_rows` rows, and its columns come before those of `right` in
/// each. It runs on one position more than there are rows.
struct JoinRows : ScalarKernel<> {
  CompressedRows left, right;
  Index left_rows, rows;
  RowsToFill target;
  DPCG_INLINE void operator()(Index i, double * /*sum*/) const {
    const Index first = left.start[smaller_of(i, left_rows)];
    const Index of_left = i < left_rows ? left.length(i) : 0;
    const Index to = first + right.start[i];
    target.start[i] = to;
    if (i == rows) return;
    target.copy(to, left, first, of_left);
    target.copy(to + of_left, right, right.start[i], right.length(i));
  }
};

}  // namespace dpcg
