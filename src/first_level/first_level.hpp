// The first level M of a two-level method.
#pragma once

#include "matrix/operator.hpp"

namespace dpcg {

/// Collective. Vectors are shaped by the domain of the matrix.
template <class Real>
class FirstLevel {
 public:
  virtual ~FirstLevel() = default;
  /// z = M^-1 r
  virtual void apply(const Real *r, Real *z) = 0;
  /// z += M^-1 t, with this rank's sum z.w. It may overwrite t.
  virtual void add(Real *t, Real *z, const Real *w, Sums sums) = 0;

  /// Whether it is another's work, so that its sign, size and definiteness are not known in advance.
  virtual bool is_foreign() const { return false; }
  /// Makes M positive, and with `damp` also a convergent smoother of `a`. Returns whether that has changed it much.
  virtual bool calibrate(Operator<Real> & /*a*/, bool /*damp*/) { return false; }
};

}  // namespace dpcg
