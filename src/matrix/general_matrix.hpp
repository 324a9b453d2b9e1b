// The library's own copy of any matrix, rectangular or not, for products.
#pragma once

#include "matrix/storage.hpp"

namespace dpcg {

/// Short rows go into bands and slices; long ones, as in a dense matrix, stay compressed. Collective.
template <class Real>
class GeneralMatrix {
 public:
  GeneralMatrix(Executor &exec, const RowSource &source);
  /// The transpose of `matrix`, whose rows are `source`. It shares the bands, so `matrix` must outlive it.
  GeneralMatrix(const GeneralMatrix &matrix, const RowSource &source);

  /// y = base + factor A x, where `base` may be null. With `sums`, also this rank's y.y and one more, undefined, sum.
  void apply(double factor, const Real *x, const Real *base, Real *y, Sums sums = {});
  const Reach &reach() const { return reach_; }

 private:
  explicit GeneralMatrix(Executor &exec);
  void store_irregular(const RowSource &source, const std::vector<Index> &banded);

  Executor &exec_;
  Reach reach_;
  GeneralRows<Real> rows_;
  std::vector<Index> offsets_;
  Mirrored<Index> offset_, long_start_, long_column_;
  Mirrored<Real> band_;
  Mirrored<double> long_value_;
  Buffer<Real> long_result_;
  SliceStorage<Real> rest_;
  Boundary<Real> boundary_;
  double entries_ = 0;
};

}  // namespace dpcg
