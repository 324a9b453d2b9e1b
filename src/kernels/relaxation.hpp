// Gauss-Seidel on rows that are stored colour by colour. Its forward sweep from zero is a LowerTerm in place.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// The inverse of each diagonal entry that is positive, and else zero.
template <class Real>
struct InversePivots : PackedKernel<Real> {
  SplitRows<Real> matrix;
  Real *inverse;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    auto diagonal = i(matrix.row_sum);
    matrix.each_value(i, [&](auto a) DPCG_LAMBDA { diagonal -= a; });
    i.store(inverse, diagonal > 0 && i(matrix.inverse_diagonal) > 0 ? 1 / diagonal : 0);
  }
};

/// Corrects InversePivots in the rows that have entries on other ranks. Those entries are relaxed as by Jacobi, so
/// where they are much of a row, its pivot exceeds its diagonal entry.
template <class Real>
struct BoundaryPivots : ScalarKernel<> {
  SplitRows<Real> matrix;
  BoundaryRows<Real> rows;
  Real *inverse, *excess;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    constexpr Real much = 0.4;
    const Index i = rows.row[b];
    Real diagonal = matrix.row_sum[i];
    Real remote = 0;
    matrix.each_value(Row{i}, [&](Real a) DPCG_LAMBDA { diagonal -= a; });
    for (Index k = rows.start[b]; k < rows.start[b + 1]; ++k) {
      diagonal -= rows.value[k];
      remote += magnitude_of(rows.value[k]);
    }
    excess[b] = remote > much * diagonal ? remote / 2 : 0;
    inverse[i] = diagonal > 0 ? 1 / (diagonal + excess[b]) : 0;
  }
};

/// t = -U z: the residual that a forward sweep from zero leaves.
template <class Real>
struct UpperResidual : PackedKernel<Real> {
  Slices<Real> upper;
  const Real *z;
  Real *t;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(t, -upper.dot(i, z));
  }
};

/// Completes that residual in the rows that have entries on other ranks.
template <class Real>
struct BoundaryResidual : ScalarKernel<> {
  BoundaryRows<Real> rows;
  const double *ghost;
  const Real *excess, *z;
  Real *t;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    const Index i = rows.row[b];
    double rest = excess[b] * z[i];
    for (Index k = rows.start[b]; k < rows.start[b + 1]; ++k) rest -= rows.value[k] * ghost[rows.column[k]];
    t[i] += static_cast<Real>(rest);
  }
};

/// z_i += (r - A z)_i / pivot_i in place, with the sum z.w.
template <class Real>
struct Relax : PackedKernel<Real, 1> {
  SplitRows<Real> matrix;
  const Real *inverse, *r, *w;
  Real *z;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    const auto zi = i(z) + i(inverse) * (i(r) - matrix.product(i, z));
    sum[0] += zi * i(w);
    i.store(z, zi);
  }
};

/// The same sweep, with the sums z.Az, z.r and z.w of its result. A row leaves with its product as it then is, and only
/// the later changes of the rows in L are missing from that. In the sum, symmetry gives those as change.Uz. With
/// `Keep`, it stores both for CompleteImage. `image` may be `w`, and `change` may be `rhs`.
template <class Real, bool Keep>
struct RelaxForStep : PackedKernel<Real, 3> {
  Slices<Real> lower, upper;
  const Real *row_sum, *inverse;
  const Real *rhs;  ///< r, less the flux from other ranks
  const Real *r, *w;
  Real *z, *change, *image;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    const auto old = i(z);
    const Flux<At> below = flux_of(i, lower, old);
    const Flux<At> above = flux_of(i, upper, old);
    const auto before = i(row_sum) * old + below.total + above.total;
    const auto zi = old + i(inverse) * (i(rhs) - before);
    // The change as it was rounded, or the constant in a bubble would swamp the product.
    const auto moved = zi - old;
    const auto after = before + (i(row_sum) - below.entries - above.entries) * moved;
    sum[0] += zi * after + moved * (above.total + above.entries * old);
    sum[1] += zi * i(r);
    sum[2] += zi * i(w);
    i.store(z, zi);
    if constexpr (Keep) {
      i.store(change, moved);
      i.store(image, after);
    }
  }

 private:
  template <class At>
  struct Flux {
    Lanes<At, Real> total{}, entries{};  ///< the sums of a_ij (z_j - z_i) and of a_ij
  };
  template <class At>
  DPCG_INLINE Flux<At> flux_of(At i, const Slices<Real> &triangle, Lanes<At, Real> zi) const {
    Flux<At> flux;
    triangle.each(i, z, [&](auto a, auto zj) DPCG_LAMBDA {
      flux.total += a * (zj - zi);
      flux.entries += a;
    });
    return flux;
  }
};

/// image += L change, which makes it A z.
template <class Real>
struct CompleteImage : PackedKernel<Real> {
  Slices<Real> lower;
  const Real *change;
  Real *image;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(image, i(image) + lower.dot(i, change));
  }
};

}  // namespace dpcg
