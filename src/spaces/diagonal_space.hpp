// The last resort: Z is square and diagonal, so that E is A rescaled, and the nested solve takes its two steps on that.
#pragma once

#include "spaces/space.hpp"

namespace dpcg {

/// The diagonal v is what relaxation leaves of a constant. Smooth errors are near multiples of it, and so are near
/// constants for E, as its aggregates assume. That is not so for A if its unknowns have been scaled.
template <class Real>
class DiagonalSpace final : public Space<Real> {
 public:
  /// The matrix must be symmetric.
  explicit DiagonalSpace(SplitMatrix<Real> &matrix);

  /// E has row sums on its diagonal. AZ is never kept.
  std::unique_ptr<Rows> galerkin(bool keep_image) override;
  void restrict_to(const Real *r, Real *coarse) override;
  void prolong(const Real *e, Real *z) override;

 private:
  const SplitMatrix<Real> &matrix_;
  Mirrored<Real> v_;
  Buffer<Real> work_;
};

}  // namespace dpcg
