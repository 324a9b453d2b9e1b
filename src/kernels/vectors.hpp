// Vector updates, with the sums that come for free. Byte counts are per row, in mixed precision.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// z = a x + b y. With b = 0, y is not read. 12 bytes.
template <class Real>
struct Combine : PackedKernel<Real> {
  Ratio a;
  const Real *x;
  Ratio b;
  const Real *y;
  Real *z;
  DPCG_INLINE void prepare() {
    a.resolve();
    b.resolve();
  }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    auto zi = static_cast<Real>(a.factor) * i(x);
    if (b.factor != 0) zi += static_cast<Real>(b.factor) * i(y);
    i.store(z, zi);
  }
};

/// z_i = x_i y_i. 12 bytes.
template <class Real>
struct Multiply : PackedKernel<Real> {
  const Real *x, *y;
  Real *z;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(z, i(x) * i(y));
  }
};

/// The sums x.y and x.z. 12 bytes.
template <class Real>
struct Dots : PackedKernel<Real, 2> {
  const Real *x, *y, *z;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    sum[0] += i(x) * i(y);
    sum[1] += i(x) * i(z);
  }
};

/// y = base + factor times_i x_i / over_i, from one precision to another. `times`, `over` and `base` may be null.
template <class To, class From>
struct Convert : PackedKernel<double> {
  double factor;
  const From *x;
  To *y;
  const double *times = nullptr, *over = nullptr;
  const To *base = nullptr;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> * /*sum*/) const {
    auto yi = factor * At::template to<double>(i(x));
    if (times != nullptr) yi *= i(times);
    if (over != nullptr) yi /= i(over);
    if (base != nullptr) yi += At::template to<double>(i(base));
    i.store(y, At::template to<To>(yi));
  }
};

/// The kernel for y = factor x, to which its optional fields can be added.
template <class To, class From>
Convert<To, From> conversion(To *y, double factor, const From *x) {
  Convert<To, From> kernel{};
  kernel.factor = factor;
  kernel.x = x;
  kernel.y = y;
  return kernel;
}

/// r = b - ax (r = b if `ax` is null), with the sum of (scale r)^2. 24 bytes.
struct Subtract : PackedKernel<double, 1> {
  const double *b, *ax;
  double *r;
  double scale;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    const auto ri = ax != nullptr ? i(b) - i(ax) : i(b);
    sum[0] += (scale * ri) * (scale * ri);
    i.store(r, ri);
  }
};

/// x += shift, with the sum of the result. 16 bytes.
struct Shift : PackedKernel<double, 1> {
  double shift;
  double *x;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    const auto xi = i(x) + shift;
    sum[0] += xi;
    if (shift != 0) i.store(x, xi);
  }
};

/// The step of an iteration: x += alpha unit p and r -= alpha w, with the sums of the squares of r_i / weight_i and of
/// r_i / d_i. If there is a `master`, the residual is kept there in double and r is its rounded copy. `weight` may be
/// null. 48 bytes.
template <class Real>
struct Step : PackedKernel<double, 2> {
  Ratio alpha;
  double unit;
  const Real *p, *w;
  const double *weight;
  double *x, *master;
  Real *r;
  const Real *inverse_diagonal;
  DPCG_INLINE void prepare() { alpha.resolve(); }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    if (alpha.factor != 0) i.store(x, i(x) + alpha.factor * unit * At::template to<double>(i(p)));
    auto ri = master != nullptr ? i(master) : At::template to<double>(i(r));
    ri -= alpha.factor * At::template to<double>(i(w));
    if (master != nullptr) i.store(master, ri);
    i.store(r, At::template to<Real>(ri));
    const auto scaled = ri * At::template to<double>(i(inverse_diagonal));
    if (weight != nullptr) ri /= i(weight);
    sum[0] += ri * ri;
    sum[1] += scaled * scaled;
  }
};

/// e = the combination of c and d that is best in the energy norm: two steps of flexible CG from zero. With v = A c
/// and r2 the residual after the first step, `sums` holds c.v, c.r, d.Ad, d.r2 and d.v.
template <class Real>
struct BestOfTwo : PackedKernel<Real> {
  enum Slot { CV, CR, DAD, DR, DV };
  const double *sums;
  const Real *c, *d;
  Real *e;
  Real of_c = 0, of_d = 0;
  DPCG_INLINE void prepare() {
    // Below this share of its energy, what d adds to c is rounding.
    constexpr double independent = 1e-5;
    const double alpha = sums[CV] > 0 ? sums[CR] / sums[CV] : 0;
    const double beta = sums[CV] > 0 ? sums[DV] / sums[CV] : 0;
    const double energy = sums[DAD] - beta * sums[DV];
    const double second = sums[DAD] > 0 && energy > independent * sums[DAD] ? sums[DR] / energy : 0;
    of_c = static_cast<Real>(alpha - beta * second);
    of_d = static_cast<Real>(second);
  }
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(e, of_c * i(c) + of_d * i(d));
  }
};

}  // namespace dpcg
