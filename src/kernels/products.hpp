// Products with a matrix. Byte counts are per row, for seven points in single precision.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// w = A p, with the sums p.w and p.r. 28 bytes.
template <class Real>
struct Product : SharingKernel<Product<Real>, Real, 2> {
  SplitRows<Real> a;
  const Real *p, *r;
  Real *w;
  template <class At>
  DPCG_INLINE Lanes<At, Real> of_entries(At i) const {
    return a.product(i, p);
  }
  template <class At>
  DPCG_INLINE void finish(At i, Lanes<At, Real> wi, Lanes<At, Real> *sum) const {
    sum[0] += i(p) * wi;
    sum[1] += i(p) * i(r);
    i.store(w, wi);
  }
};

/// t = r - A z. 28 bytes.
template <class Real>
struct Residual : SharingKernel<Residual<Real>, Real> {
  SplitRows<Real> a;
  const Real *r, *z;
  Real *t;
  template <class At>
  DPCG_INLINE Lanes<At, Real> of_entries(At i) const {
    return a.product(i, z);
  }
  template <class At>
  DPCG_INLINE void finish(At i, Lanes<At, Real> az, Lanes<At, Real> * /*sum*/) const {
    i.store(t, i(r) - az);
  }
};

/// y = base + factor A x, with the sum y.y. `base` may be null.
template <class Real>
struct GeneralProduct : PackedKernel<Real, 1> {
  GeneralRows<Real> rows;
  Real factor;
  const Real *x, *base;
  Real *y;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    auto yi = factor * rows.product(i, x);
    if (base != nullptr) yi += i(base);
    sum[0] += yi * yi;
    i.store(y, yi);
  }
};

/// y += sign f, with the sum x.f, where f_i = sum_j a_ij (ghost_j - x_i) completes a symmetric product. If y is null,
/// the second entries of `pairs` stand in for it, and without those there is only the sum.
template <class Real>
struct BoundaryFlux : PackedKernel<double, 1> {
  BoundaryRows<Real> rows;
  double sign;
  const double *ghost;
  const Real *x;
  Real *y;
  Pair<Real> *pairs;
  template <class At>
  DPCG_INLINE void operator()(At b, Lanes<At, double> *sum) const {
    const auto xi = rows.own(b, x);
    const auto flux = rows.flux(b, ghost, xi);
    if (y != nullptr) rows.add(b, y, sign * flux);
    if (pairs != nullptr) rows.add(b, pairs, sign * flux);
    sum[0] += xi * flux;
  }
};

/// y_i += factor scale_i sum_j a_ij ghost_j over the columns j in [first, last). `scale` may be null.
template <class Real>
struct BoundaryProduct : PackedKernel<double> {
  BoundaryRows<Real> rows;
  Index first, last;
  double factor;
  const Real *scale;
  const double *ghost;
  Real *y;
  template <class At>
  DPCG_INLINE void operator()(At b, Lanes<At, double> * /*sum*/) const {
    Lanes<At, double> total{};
    rows.slices.places(b.index, [&](std::size_t k) DPCG_LAMBDA {
      const Index *column = rows.slices.column + k;
      const auto j = At::template to<double>(At::load(column));
      const auto a = At::template to<double>(At::load(rows.slices.value + k));
      const auto counted = j >= static_cast<double>(first) && j < static_cast<double>(last) ? a : 0;
      total += counted != 0 ? counted * At::gather(ghost, column) : 0;
    });
    rows.add(b, y, scale != nullptr ? factor * total * rows.own(b, scale) : factor * total);
  }
};

/// y_i = sum_k value_k x[column_k]: a product with compressed rows.
template <class Real>
struct RowSums : SegmentedKernel<double> {
  const Index *start, *column;
  const double *value;
  const Real *x;
  Real *y;
  DPCG_INLINE std::size_t begin(Index i) const { return start[i]; }
  DPCG_INLINE double term(Index /*i*/, std::size_t k) const { return value[k] * x[column[k]]; }
  DPCG_INLINE void finish(Index i, double sum) const { y[i] = static_cast<Real>(sum); }
};

/// y = B x for a dense, square B. It stays in double: its entries can differ by the whole contrast.
template <class Real>
struct DenseProduct : SegmentedKernel<double> {
  Index size;
  const double *value;
  const Real *x;
  Real *y;
  DPCG_INLINE std::size_t begin(Index i) const { return static_cast<std::size_t>(i) * size; }
  DPCG_INLINE double term(Index i, std::size_t k) const { return value[k] * x[k - begin(i)]; }
  DPCG_INLINE void finish(Index i, double sum) const { y[i] = static_cast<Real>(sum); }
};

}  // namespace dpcg
