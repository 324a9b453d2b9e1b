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

}  // namespace dpcg
