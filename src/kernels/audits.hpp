// What is asked of a solution besides a small residual. They run once or twice in a solve, in double.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

template <class Value>
DPCG_INLINE Value magnitude_of(Value value) {
  return value < 0 ? -value : value;
}

/// The sums of the squares of  factor weight_i r_i / d_i  and of  unit x_i.  `weight`, `inverse_diagonal` and `x` may
/// be null.
template <class Real>
struct ScaledSquares : PackedKernel<double, 2> {
  double factor;
  const double *r, *weight;
  const Real *inverse_diagonal;
  double unit;
  const double *x;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    auto ri = factor * i(r);
    if (weight != nullptr) ri *= i(weight);
    if (inverse_diagonal != nullptr) ri *= At::template to<double>(i(inverse_diagonal));
    sum[0] += ri * ri;
    if (x != nullptr) sum[1] += (unit * i(x)) * (unit * i(x));
  }
};

/// The sums of |weight_i r_i| and of each row's net flux to the others, |sum_j a_ij (x_j - x_i)|. Rows that are tied to
/// ground far more strongly than to their neighbours are left out of the first: their residual is rounding.
template <class Real>
struct Imbalance : PackedKernel<double, 2> {
  SplitRows<Real> matrix;
  Index rows;
  const double *r, *weight, *x;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    const auto xi = i(x);
    Lanes<At, double> flux{};
    const auto add = [&](auto a, auto xj) DPCG_LAMBDA { flux += At::template to<double>(a) * (xj - xi); };
    for (int k = 0; k < matrix.bands; ++k) {
      const Index offset = matrix.offset[k];
      add(i(matrix.band + k * matrix.stride), i.within(x, -offset, rows));
      add(i(matrix.upper_band + k * matrix.stride, offset), i.within(x, offset, rows));
    }
    matrix.lower.each(i, x, add);
    matrix.upper.each(i, x, add);
    const auto grounded = At::template to<double>(i(matrix.row_sum) * i(matrix.inverse_diagonal));
    const auto ri = weight != nullptr ? i(r) * i(weight) : i(r);
    sum[0] += grounded > pinned_share ? Lanes<At, double>{} : magnitude_of(ri);
    sum[1] += magnitude_of(flux);
  }
};

}  // namespace dpcg
