// The steps of the Krylov iterations. Byte counts are per row, in mixed precision.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// x += alpha unit p and r -= alpha w, with the sums of the squares of r_i / weight_i and of r_i / d_i. If there is a
/// `master`, the residual is kept there in double and r is its rounded copy. `weight` may be null.
template <class Real>
struct Iterate {
  double unit;
  const double *weight;
  double *x, *master;
  Real *r;
  const Real *inverse_diagonal;
  bool one_norm;  ///< the first sum is of magnitudes instead
  /// Returns the new r_i.
  template <class At>
  DPCG_INLINE Lanes<At, Real> move(At i, double alpha, Lanes<At, double> p, Lanes<At, Real> w,
                                   Lanes<At, double> *sum) const {
    if (alpha != 0) i.store(x, i(x) + alpha * unit * p);
    auto ri = master != nullptr ? i(master) : At::template to<double>(i(r));
    ri -= alpha * At::template to<double>(w);
    if (master != nullptr) i.store(master, ri);
    const auto rounded = At::template to<Real>(ri);
    i.store(r, rounded);
    const auto scaled = ri * At::template to<double>(i(inverse_diagonal));
    if (weight != nullptr) ri /= i(weight);
    sum[0] += one_norm ? magnitude_of(ri) : ri * ri;
    sum[1] += scaled * scaled;
    return rounded;
  }
};

/// Moves the iterate along p, whose image is w. 48 bytes.
template <class Real>
struct Step : PackedKernel<double, 2> {
  Iterate<Real> iterate;
  Ratio alpha;
  const Real *p, *w;
  DPCG_INLINE void prepare() { alpha.resolve(); }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    iterate.move(i, alpha.factor, At::template to<double>(i(p)), i(w), sum);
  }
};

/// The coefficients of CG for p = z + beta p, from sums that are known before p and its image w are.
struct Conjugation {
  enum Slot { ZAZ, ZR, ZW };
  double last_curvature = 0;  ///< p.w of the last direction; zero if there is none
  double last_slope = 0;      ///< its p.r, which is zero unless r has been replaced
  double beta = 0, curvature = 0, slope = 0;

  DPCG_INLINE void resolve(const double *sums) {
    const bool restarts = !(last_curvature > 0);
    beta = restarts ? 0 : -sums[ZW] / last_curvature;
    curvature = restarts ? sums[ZAZ] : sums[ZAZ] + beta * sums[ZW];
    slope = restarts ? sums[ZR] : sums[ZR] + beta * last_slope;
  }
  /// A step that broke down changes nothing.
  DPCG_INLINE double alpha() const { return curvature > 0 ? slope / curvature : 0; }
};

/// p = z + beta p and w = A z + beta w, and then moves the iterate along p. Rounding p would part it from w by the
/// contrast times that rounding, so it is in double. 72 bytes.
template <class Real>
struct ConjugateStep : Kernel<Kind::Packed, double, 2, Real> {
  Iterate<Real> iterate;
  Conjugation cg;
  const double *sums;
  const Real *z, *image;
  double *p;
  Real *w;
  double alpha = 0;
  DPCG_INLINE void prepare() {
    cg.resolve(sums);
    alpha = cg.alpha();
  }
  template <class At, class Partial>
  DPCG_INLINE void operator()(At i, Partial *sum) const {
    take(i, i(image), sum);
  }
  /// Returns the new r_i.
  template <class At, class Partial>
  DPCG_INLINE Lanes<At, Real> take(At i, Lanes<At, Real> az, Partial *sum) const {
    return i.template in_double<Real>(az,
                                      [&](auto part, auto of_part) DPCG_LAMBDA { return move(part, of_part, sum); });
  }

 private:
  template <class At>
  DPCG_INLINE Lanes<At, Real> move(At i, Lanes<At, Real> az, Lanes<At, double> *sum) const {
    auto pi = At::template to<double>(i(z));
    auto wi = az;
    if (cg.beta != 0) {
      pi += cg.beta * i(p);
      wi += static_cast<Real>(cg.beta) * i(w);
    }
    i.store(p, pi);
    i.store(w, wi);
    return iterate.move(i, alpha, pi, wi, sum);
  }
};

/// The first step of a coarse solve: v = image and r -= alpha v. 16 bytes.
template <class Real>
struct CoarseStep : PackedKernel<Real> {
  Ratio alpha;
  const Real *image;
  Real *v, *r;
  DPCG_INLINE void prepare() { alpha.resolve(); }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    take(i, i(image), sum);
  }
  /// Returns the new r_i.
  template <class At>
  DPCG_INLINE Lanes<At, Real> take(At i, Lanes<At, Real> az, Lanes<At, Real> * /*sum*/) const {
    const auto ri = i(r) - static_cast<Real>(alpha.factor) * az;
    i.store(v, az);
    i.store(r, ri);
    return ri;
  }
};

/// e = the combination of c and d that is best in the energy norm: two steps of flexible CG from zero. With v = A c
/// and d = B r2 for r2 = r - length v, `sums` holds c.v, c.r, d.Ad, d.r2 and d.v.
template <class Real>
struct BestOfTwo : PackedKernel<Real> {
  enum Slot { CV, CR, DAD, DR, DV };
  const double *sums;
  double length;
  const Real *c, *d;
  Real *e;
  Real of_c = 0, of_d = 0;
  DPCG_INLINE void prepare() {
    // Below this share of its energy, what d adds to c is rounding.
    constexpr double independent = 1e-5;
    const double alpha = sums[CV] > 0 ? sums[CR] / sums[CV] : 0;
    const double beta = sums[CV] > 0 ? sums[DV] / sums[CV] : 0;
    const double energy = sums[DAD] - beta * sums[DV];
    const double slope = sums[DR] + (length - alpha) * sums[DV];
    const double second = sums[DAD] > 0 && energy > independent * sums[DAD] ? slope / energy : 0;
    of_c = static_cast<Real>(alpha - beta * second);
    of_d = static_cast<Real>(second);
  }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(e, of_c * i(c) + of_d * i(d));
  }
};

}  // namespace dpcg
