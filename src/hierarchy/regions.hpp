// The correction that balances each of the regions that only poor conductors connect.
#pragma once

#include "hierarchy/coarse.hpp"
#include "spaces/aggregate_space.hpp"

namespace dpcg {

/// Z has one indicator for each region. Its Galerkin correction makes the residual sum to zero over each: what flows
/// into a region flows out of it, however little that is. All calls are collective.
template <class Real>
class Regions {
 public:
  explicit Regions(const SplitMatrix<Real> &matrix);

  /// False if all couplings are alike, so that there is nothing to separate.
  bool any() const { return coarse_ != nullptr; }
  /// x += unit Z E^-1 Z^T (factor W r). `weight` may be null.
  void balance(double factor, const double *weight, const double *r, double unit, double *x);

 private:
  const SplitMatrix<Real> &matrix_;
  std::unique_ptr<AggregateSpace<Real>> space_;
  std::unique_ptr<CoarseSolver<Real>> coarse_;
};

}  // namespace dpcg
