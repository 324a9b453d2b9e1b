// The application's matrix on a device, exactly as assembled: for the true residual, and for new values.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

class DeviceRows {
 public:
  explicit DeviceRows(Executor &exec) : exec_(exec), start_(exec), column_(exec), copy_(exec), boundary_(exec) {}

  /// Follows the matrix. With `same_pattern` only its values move, and not even those if PETSc keeps them on the
  /// device. Collective.
  void assign(Mat matrix, bool same_pattern);
  /// y = A x. Collective.
  void multiply(const double *x, double *y);

  template <class Real>
  LoadRows<Real> loader(const SplitMatrix<Real> &target, double scale) const {
    LoadRows<Real> kernel{};
    kernel.target = target.rows();
    kernel.place = target.places();
    kernel.start = start_;
    kernel.column = column_;
    kernel.value = value_;
    kernel.scale = scale;
    return kernel;
  }

 private:
  bool borrow_values(Mat matrix);

  Executor &exec_;
  Buffer<Index> start_, column_;
  Buffer<double> copy_;
  const double *value_ = nullptr;
  Boundary<double> boundary_;
};

}  // namespace dpcg
