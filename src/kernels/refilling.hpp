// New values for a SplitRows, from the places of compressed rows that its old ones came from.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// For each place of a SplitRows, a place among the values of its source. Those of padding are the diagonal's.
struct Origins {
  static constexpr Index ahead = 32;
  const Index *diagonal;                 ///< with a margin of `ahead`
  const Index *lower_band, *upper_band;  ///< with the stride of the bands; both at the places of their own rows
  const Index *lower, *upper;            ///< beside the slices
};

/// Stores scale weight_i a_ij within the rank's own block. `weight` may be null. The first sum counts the rows that are
/// not mild, or whose diagonal entry is not within a factor `range` of one. The second is of the entries left of the
/// diagonal less those right of it, and the third of their magnitudes.
template <class Real>
struct Refill : PackedKernel<double, 3> {
  SplitRows<Real> target;
  Origins origins;
  const double *source, *weight;
  double scale, most_dominance, range;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, double> *sum) const {
    using Value = Lanes<At, double>;
    prefetch(i);
    const Value factor = weight != nullptr ? scale * i(weight) : Value{} + scale;
    const Value diagonal = factor * At::gather(source, origins.diagonal + i.index);
    const Value of_padding = At::template to<double>(i(origins.diagonal));
    Value left{};
    Value right{};
    Value magnitude{};
    const auto entry = [&](const Index *origin, Value &total) DPCG_LAMBDA {
      At::prefetch(origin);
      const Value found = factor * At::gather(source, origin);
      const Value a = At::template to<double>(At::load(origin)) == of_padding ? 0 : found;
      total += a;
      magnitude += magnitude_of(a);
      return At::template to<Real>(a);
    };
    const auto refill = [&](const Slices<Real> &slices, const Index *origin, Value &total) DPCG_LAMBDA {
      slices.places(i.index, [&](std::size_t k)
                                 DPCG_LAMBDA { At{}.store(writable(slices.value) + k, entry(origin + k, total)); });
    };
    for (int k = 0; k < target.bands; ++k) {
      const std::size_t band = k * target.stride;
      i.store(writable(target.band) + band, entry(origins.lower_band + band + i.index, left));
      const auto above = entry(origins.upper_band + band + i.index, right);
      if (target.upper_band != target.band) i.store(writable(target.upper_band) + band + target.offset[k], above);
    }
    refill(target.lower, origins.lower, left);
    refill(target.upper, origins.upper, right);

    i.store(writable(target.row_sum), At::template to<Real>(row_sum_of(diagonal, left + right, magnitude)));
    i.store(writable(target.inverse_diagonal), 1 / At::template to<Real>(smoothing_pivot(diagonal, magnitude)));
    const Value if_mild = magnitude <= most_dominance * diagonal ? diagonal : 0;
    const Value if_in_range = if_mild < range ? if_mild : 0;
    sum[0] += if_in_range * range > 1 ? Value{} : Value{} + 1;
    sum[1] += left - right;
    sum[2] += magnitude;
  }

 private:
  /// Under a numbering the rows of the source are scattered. Each lies around its diagonal entry.
  template <class At>
  DPCG_INLINE void prefetch(At i) const {
    constexpr int half_row = 3;
    At::scatter(origins.diagonal + i.index + Origins::ahead, i.indices(), [&](Index k, Index /*row*/) DPCG_LAMBDA {
      At::prefetch(source + k - half_row - prefetch_distance);
      At::prefetch(source + k + half_row - prefetch_distance);
    });
  }
};

}  // namespace dpcg
