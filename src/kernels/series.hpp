// Terms of the Neumann series, and the triangular solves that the series stands in for.
// Byte counts are per row, for seven points in single precision.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// y = D^-1 (r - L x). 28 bytes.
template <class Real>
struct LowerTerm : SharingKernel<LowerTerm<Real>, Real> {
  SplitRows<Real> a;
  const Real *r, *x;
  Real *y;
  template <class At>
  DPCG_INLINE Lanes<At, Real> of_entries(At i) const {
    auto rest = once(i, i(r));
    a.each_lower(i, x, [&](auto aij, auto xj) DPCG_LAMBDA { rest -= aij * xj; });
    return rest;
  }
  template <class At>
  DPCG_INLINE void finish(At i, Lanes<At, Real> rest, Lanes<At, Real> * /*sum*/) const {
    i.store(y, i(a.inverse_diagonal) * rest);
  }
};

/// z = y - D^-1 L^T x. 28 bytes. With Add it is added to z, and the sum z.w is taken: 36 bytes.
template <class Real, bool Add>
struct UpperTerm : SharingKernel<UpperTerm<Real, Add>, Real, Add ? 1 : 0> {
  SplitRows<Real> a;
  const Real *y, *x, *w;
  Real *z;
  template <class At>
  DPCG_INLINE Lanes<At, Real> of_entries(At i) const {
    Lanes<At, Real> above{};
    a.each_upper(i, x, [&](auto aij, auto xj) DPCG_LAMBDA { above += aij * xj; });
    return above;
  }
  template <class At>
  DPCG_INLINE void finish(At i, Lanes<At, Real> above, [[maybe_unused]] Lanes<At, Real> *sum) const {
    auto zi = i(y) - i(a.inverse_diagonal) * above;
    if constexpr (Add) {
      zi += i(z);
      sum[0] += zi * i(w);
    }
    i.store(z, zi);
  }
};

/// y_i = (y_i - (T y)_i) / pivot_i: one level of a substitution, with the rows numbered level by level. A null
/// `inverse_pivot` stands for ones.
struct Substitute : PackedKernel<double> {
  Slices<double> triangle;
  const double *inverse_pivot;
  double *y;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> * /*sum*/) const {
    const auto rest = i(y) - triangle.dot(i, y);
    i.store(y, inverse_pivot != nullptr ? rest * i(inverse_pivot) : rest);
  }
};

/// The same for compressed rows of any length, from the row `first` on.
template <class Real>
struct SubstituteRows : SegmentedKernel<double> {
  Index first;
  const Index *start, *column;
  const Real *value, *inverse_pivot;
  Real *y;
  DPCG_INLINE std::size_t begin(Index i) const { return start[first + i]; }
  DPCG_INLINE double term(Index /*i*/, std::size_t k) const { return static_cast<double>(value[k]) * y[column[k]]; }
  DPCG_INLINE void finish(Index i, double sum) const {
    const double rest = y[first + i] - sum;
    y[first + i] = static_cast<Real>(inverse_pivot != nullptr ? rest * inverse_pivot[first + i] : rest);
  }
};

}  // namespace dpcg
