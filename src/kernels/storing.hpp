// From compressed rows to a SplitRows, without the host.
#pragma once

#include "kernels/compressed.hpp"
#include "kernels/rows.hpp"

namespace dpcg {

/// scale A, in the stored order.
struct RowsToStore {
  CompressedRows own;
  GhostEntries ghosts;
  Places order, place;
  double scale;

  /// Calls visit(j, s_ij) for the non-zero entries off the diagonal in the rank's own block. Returns s_ii.
  template <class Visit>
  DPCG_INLINE double each(Index i, Visit visit) const {
    double diagonal = 0;
    own.each(order(i), [&](Index column, double a) DPCG_LAMBDA {
      const Index j = place(column);
      if (j == i) diagonal = scale * a;
      if (j != i && a != 0) visit(j, scale * a);
    });
    return diagonal;
  }
};

/// Counts the entries of each row that no band of the target holds, on either side of the diagonal, with their sums.
template <class Real>
struct CountSliced : ScalarKernel<2> {
  RowsToStore source;
  SplitRows<Real> target;
  Index *lower, *upper;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    Index left = 0;
    Index right = 0;
    source.each(i, [&](Index j, double /*a*/) DPCG_LAMBDA {
      if (target.band_at(magnitude_of(i - j)) >= 0) return;
      left += j < i ? 1 : 0;
      right += j > i ? 1 : 0;
    });
    lower[i] = left;
    upper[i] = right;
    sum[0] += left;
    sum[1] += right;
  }
};

/// The longest row of each slice.
struct SliceWidths : ScalarKernel<> {
  const Index *length;
  Index rows;
  int shift;
  Index *width;
  DPCG_INLINE void operator()(Index slice, double * /*sum*/) const {
    Index longest = 0;
    for (Index i = slice << shift; i < smaller_of((slice + 1) << shift, rows); ++i)
      longest = larger_of(longest, length[i]);
    width[slice] = longest;
  }
};

/// Fills a target that is all zeros. The sum counts the rows that are not mild.
///
/// Padding points at its own row. A forward sweep in place has not written that yet, so in the lower triangle of all
/// but the first colour it points into the first.
template <class Real>
struct StoreRows : ScalarKernel<1> {
  RowsToStore source;
  SplitRows<Real> target;
  DiagonalWriter<Real> diagonal;
  Index first_colour_end;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    SliceRow lower(target.lower, i);
    SliceRow upper(target.upper, i);
    OffDiagonal others;
    const double given = source.each(i, [&](Index j, double a) DPCG_LAMBDA {
      const auto rounded = static_cast<Real>(a);
      const int k = target.band_at(magnitude_of(i - j));
      others.add(a);
      if (k < 0 && j < i) lower.add(j, rounded);
      if (k < 0 && j > i) upper.add(j, rounded);
      if (k >= 0 && j < i) writable(target.band)[k * target.stride + i] = rounded;
      if (k >= 0 && j > i && target.upper_band != target.band)
        writable(target.upper_band)[k * target.stride + j] = rounded;
    });
    lower.pad(i < first_colour_end ? i : 0);
    upper.pad(i);
    source.ghosts.each(source.order(i),
                       [&](std::int64_t /*id*/, double a) DPCG_LAMBDA { others.add(source.scale * a); });
    sum[0] += diagonal.store(i, given, others) ? 0 : 1;
  }

 private:
  class SliceRow {
   public:
    DPCG_INLINE SliceRow(const Slices<Real> &slices, Index row)
        : slices_(slices),
          next_(slices.start != nullptr ? slices.first_place(row) : 0),
          end_(slices.start != nullptr ? slices.end_place(row) : 0) {}

    DPCG_INLINE void add(Index j, Real value) {
      writable(slices_.column)[next_] = j;
      writable(slices_.value)[next_] = value;
      next_ += std::size_t{1} << slices_.shift;
    }
    DPCG_INLINE void pad(Index j) {
      while (next_ < end_) add(j, 0);
    }

   private:
    Slices<Real> slices_;
    std::size_t next_, end_;
  };
};

}  // namespace dpcg
