// New values on an old pattern, without the host.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// Where a numbering has put the rows that a kernel is given.
struct Places {
  const Index *place = nullptr;  ///< null if they have stayed
  DPCG_INLINE Index operator()(Index row) const { return place != nullptr ? place[row] : row; }
};

/// Writes one row of a SplitRows on one rank. It counts the entries that the pattern has no place for.
template <class Real>
class RowWriter {
 public:
  DPCG_INLINE RowWriter(const SplitRows<Real> &rows, Index row) : a_(rows), i_(row) {
    for (int k = 0; k < a_.bands; ++k) at(a_.band, k * a_.stride + i_) = 0;
    a_.lower.places(i_, [&](std::size_t k) DPCG_LAMBDA { at(a_.lower.value, k) = 0; });
    a_.upper.places(i_, [&](std::size_t k) DPCG_LAMBDA { at(a_.upper.value, k) = 0; });
  }
  /// Adds to the entry in column j != i.
  DPCG_INLINE void add(Index j, double value) {
    sum += value;
    magnitude += magnitude_of(value);
    for (int k = 0; k < a_.bands; ++k) {
      if (j == i_ - a_.offset[k]) at(a_.band, k * a_.stride + i_) += static_cast<Real>(value);
      if (j == i_ - a_.offset[k] || j == i_ + a_.offset[k]) return;
    }
    if (value != 0 && !(j < i_ ? place(a_.lower, j, value) : place(a_.upper, j, value))) ++misses;
  }
  DPCG_INLINE void finish(double row_sum) {
    const double pivot = smoothing_pivot(row_sum - sum, magnitude);
    at(a_.row_sum, i_) = static_cast<Real>(row_sum);
    at(a_.inverse_diagonal, i_) = static_cast<Real>(pivot != 0 ? 1 / pivot : 0);
    if (magnitude > mild_dominance * (row_sum - sum)) ++misses;
  }

  double sum = 0, magnitude = 0;
  int misses = 0;

 private:
  static DPCG_INLINE Real &at(const Real *array, std::size_t k) { return const_cast<Real *>(array)[k]; }
  DPCG_INLINE bool place(const Slices<Real> &slices, Index j, double value) const {
    bool found = false;
    slices.places(i_, [&](std::size_t k) DPCG_LAMBDA {
      if (found || slices.column[k] != j) return;
      at(slices.value, k) += static_cast<Real>(value);
      found = true;
    });
    return found;
  }

  const SplitRows<Real> &a_;
  Index i_;
};

/// S = scale A, from compressed rows. The sum counts the rows that only a full set-up can deal with: those that do not
/// fit the pattern, are no longer symmetric, sum to noise, or have a new non-zero in a band, which might cross an edge
/// of the grid.
template <class Real>
struct LoadRows : ScalarKernel<1> {
  SplitRows<Real> target;
  Places place;
  const Index *start, *column;
  const double *value;
  double scale;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    const int couplings = banded(i);
    RowWriter<Real> row(target, place(i));
    const double diagonal = scale * entry(i, i);
    for (Index k = start[i]; k < start[i + 1]; ++k) {
      if (column[k] == i) continue;
      row.add(place(column[k]), scale * value[k]);
      const double difference = scale * (value[k] - entry(column[k], i));
      if (!(magnitude_of(difference) <= symmetric_enough * diagonal)) ++row.misses;
    }
    const double row_sum = row_sum_of(diagonal, row.sum, row.magnitude);
    row.finish(row_sum);
    sum[0] += row.misses > 0 || (row_sum < 0 && row_sum > -most_noise * diagonal) || banded(i) != couplings ? 1 : 0;
  }
  DPCG_INLINE int banded(Index i) const {
    int count = 0;
    for (int k = 0; k < target.bands; ++k) count += target.band[k * target.stride + i] != 0 ? 1 : 0;
    return count;
  }
  DPCG_INLINE double entry(Index i, Index j) const {
    for (Index k = start[i]; k < start[i + 1]; ++k)
      if (column[k] == j) return value[k];
    return 0;
  }
};

/// Row g of E = Z^T A Z. The sum counts the rows that do not fit the pattern.
template <class Real>
struct GalerkinRows : ScalarKernel<1> {
  SplitRows<Real> fine, target;
  Places place;
  const Index *label, *start, *member;
  DPCG_INLINE void operator()(Index g, double *sum) const {
    RowWriter<Real> row(target, place(g));
    double row_sum = 0;
    for (Index m = start[g]; m < start[g + 1]; ++m) {
      row_sum += fine.row_sum[member[m]];
      fine.entries(member[m], [&](Index j, Real value) DPCG_LAMBDA {
        if (label[j] < 0) row_sum -= value;
        if (label[j] >= 0 && label[j] != g) row.add(place(label[j]), value);
      });
    }
    row.finish(row_sum);
    sum[0] += row.misses > 0 ? 1 : 0;
  }
};

/// The sum counts the entries that are no longer within `factor` of what they were.
template <class Real>
struct Drift : ScalarKernel<1> {
  const Real *then, *now;
  Real factor;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    sum[0] += now[i] <= factor * then[i] && then[i] <= factor * now[i] ? 0 : 1;
  }
};

}  // namespace dpcg
