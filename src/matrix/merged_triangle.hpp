// L Z: the lower triangle of a matrix, with the columns of each aggregate added up.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// A long row meets few aggregates, so this has a fraction of the entries of L. Between a forward sweep and a backward
/// one, it stands in for U in the residual, and for L in the sweep.
template <class Real>
class MergedTriangle {
 public:
  /// Whether it saves more than it costs.
  static bool pays(const SplitMatrix<Real> &matrix);

  /// The matrix must be symmetric and have a numbering. `label` is in [-1, count). Both must outlive it.
  MergedTriangle(const SplitMatrix<Real> &matrix, const Mirrored<Index> &label, Index count);
  /// Follows new values of the matrix on the host.
  void refresh();

  /// Its columns are labels.
  Slices<Real> rows(Side side = Side::Executor) const { return rows_.view(side); }
  const Index *label() const { return label_.data(); }
  /// coarse = base - (L Z)^T y. `base` may be null.
  void restrict_residual(const Real *y, const Real *base, Real *coarse) const;

 private:
  void merge();
  void transpose();

  const SplitMatrix<Real> &matrix_;
  const Mirrored<Index> &label_;
  Index count_;
  SliceStorage<Real> rows_, columns_;
};

}  // namespace dpcg
