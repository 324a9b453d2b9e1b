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
  /// The same, and then t = r - A z.
  virtual void presmooth(Operator<Real> &a, const Real *r, Real *z, Real *t) {
    apply(r, z);
    a.residual(r, z, t);
  }
  /// z += M^-T (r - A z), with this rank's sum z.w. It overwrites t.
  virtual void postsmooth(Operator<Real> &a, const Real *r, Real *z, Real *t, const Real *w, Sums sums) = 0;
  /// The same for a Krylov step along the new z: with this rank's sums z.Az, z.r and z.w, and with A z in `image`
  /// unless that is null. It may be w.
  virtual void postsmooth_for_step(Operator<Real> &a, const Real *r, Real *z, Real *t, const Real *w, Real *image,
                                   Sums sums) {
    postsmooth(a, r, z, t, w, {sums.at + 2});
    a.product(z, r, image != nullptr ? image : t, sums);
  }
  /// Follows new values of the stored matrix.
  virtual void refresh() {}

  /// Whether it is another's work, so that its sign, size and definiteness are not known in advance.
  virtual bool is_foreign() const { return false; }
  /// Makes M positive, and with `damp` also a convergent smoother of `a`. Returns whether that has changed it much.
  virtual bool calibrate(Operator<Real> & /*a*/, bool /*damp*/) { return false; }
};

}  // namespace dpcg
