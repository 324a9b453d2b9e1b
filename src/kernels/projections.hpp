// Kernels of the row-projection methods. The rows of A have the norm 1.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// The vector work of CGNR in one pass: p = z + beta p, w = s + beta w, e += alpha p, r -= alpha w. 80 bytes in double.
template <class Real>
struct NormalStep : PackedKernel<Real> {
  Real alpha, beta;
  const Real *z, *s;
  Real *p, *w, *e, *r;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    const auto pi = i(z) + beta * i(p);
    const auto wi = i(s) + beta * i(w);
    i.store(p, pi);
    i.store(w, wi);
    i.store(e, i(e) + alpha * pi);
    i.store(r, i(r) - alpha * wi);
  }
};

/// The sums of r_i^2 and of (weight_i r_i)^2. `weight` may be null.
template <class Real>
struct Squares : PackedKernel<Real, 2> {
  const Real *r, *weight;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> *sum) const {
    const auto weighted = weight != nullptr ? i(weight) * i(r) : i(r);
    sum[0] += i(r) * i(r);
    sum[1] += weighted * weighted;
  }
};

enum class RowOrder { Forward, Backward, Random };

/// One Kaczmarz sweep of a block of rows: x += relaxation (b_i - a_i.x) a_i for each row in turn. Blocks have their own
/// copies of the unknowns, so they do not meet. `b` may be null for zero.
template <class Real>
struct ProjectRows : ScalarKernel<> {
  const Index *first_row, *start, *column;
  const Real *value, *b;
  Real *x;
  Real relaxation;
  RowOrder order;
  std::uint64_t seed;

  /// The finaliser of SplitMix64, so that every back end draws the same rows.
  static DPCG_INLINE std::uint64_t draw(std::uint64_t key) {
    key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9U;
    key = (key ^ (key >> 27)) * 0x94D049BB133111EBU;
    return key ^ (key >> 31);
  }
  DPCG_INLINE void operator()(Index block, double * /*sum*/) const {
    const Index first = first_row[block];
    const Index count = first_row[block + 1] - first;
    for (Index step = 0; step < count; ++step) {
      Index i = first + (order == RowOrder::Backward ? count - 1 - step : step);
      if (order == RowOrder::Random) i = first + static_cast<Index>(draw(seed + i) % count);
      Real gap = b != nullptr ? b[i] : 0;
      for (Index k = start[i]; k < start[i + 1]; ++k) gap -= value[k] * x[column[k]];
      gap *= relaxation;
      for (Index k = start[i]; k < start[i + 1]; ++k) x[column[k]] += gap * value[k];
    }
  }
};

}  // namespace dpcg
