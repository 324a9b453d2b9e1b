// How kernels see a matrix: its dense diagonals ("bands"), and the other entries in slices of rows.
#pragma once

#include <cmath>

#include "kernels/lanes.hpp"

namespace dpcg {

/// The distance between bands of this length: an odd number of cache lines, so that they fall into different sets.
inline std::size_t band_stride(std::size_t length) {
  return ((length + 31) / 32 | 1) * 32;
}

/// For the few kernels that fill the arrays which these views show.
template <class T>
DPCG_INLINE T *writable(const T *array) {
  return const_cast<T *>(array);
}

/// Where a numbering has put each row, or the reverse.
struct Places {
  const Index *place = nullptr;  ///< null if the rows have stayed
  DPCG_INLINE Index operator()(Index row) const { return place != nullptr ? place[row] : row; }
};

/// Sliced ELLPACK: 2^shift consecutive rows are stored column by column, padded with zeros to the longest of them.
template <class Real>
struct Slices {
  const Index *start = nullptr;  ///< the first stored column of each slice; null if there are no entries
  const Index *column = nullptr;
  const Real *value = nullptr;
  int shift = 0;

  /// Whether the rows [begin, end), which are at least one, surely have no entries.
  DPCG_INLINE bool empty(Index begin, Index end) const {
    return start == nullptr || start[begin >> shift] == start[((end - 1) >> shift) + 1];
  }
  DPCG_INLINE std::size_t first_place(Index row) const {
    return (static_cast<std::size_t>(start[row >> shift]) << shift) + (row & ((1 << shift) - 1));
  }
  /// Where the slice of a row ends.
  DPCG_INLINE std::size_t end_place(Index row) const {
    return static_cast<std::size_t>(start[(row >> shift) + 1]) << shift;
  }
  /// The places of all its rows, which are so many. Padding is included.
  DPCG_INLINE std::size_t size(Index rows) const { return start != nullptr ? end_place(rows - 1) : 0; }
  /// The places of a row, padding included.
  DPCG_INLINE Index width(Index row) const {
    return start != nullptr ? start[(row >> shift) + 1] - start[row >> shift] : 0;
  }
  /// Calls visit(k) with the place of each entry of a row, padding included.
  template <class Visit>
  DPCG_INLINE void places(Index row, Visit visit) const {
    if (start == nullptr) return;
    const std::size_t height = std::size_t{1} << shift;
    const std::size_t end = end_place(row);
    for (std::size_t k = first_place(row); k < end; k += height) visit(k);
  }
  /// Calls visit(a_ij, x_j) for each entry.
  template <class At, class Value, class Visit>
  DPCG_INLINE void each(At i, const Value *x, Visit visit) const {
    places(i.index, [&](std::size_t k) DPCG_LAMBDA {
      At::prefetch(value + k);
      At::prefetch(column + k);
      visit(At::load(value + k), At::gather(x, column + k));
    });
  }
  /// A thread of a device stops at the first use of a load that is under way, so it starts many before it uses any.
  template <class Value, class Visit>
  DPCG_INLINE void each(Row i, const Value *x, Visit visit) const {
    constexpr int batch = 8;  // 16 were no faster on an H200
    if (start == nullptr) return;
    const std::size_t height = std::size_t{1} << shift;
    std::size_t first = first_place(i.index);
    for (Index left = width(i.index); left > 0; left -= batch) {
      Real a[batch] = {};
      Index j[batch] = {};
      Value xj[batch] = {};
      for (int b = 0; b < batch; ++b)
        if (b < left) j[b] = column[first + b * height];
      for (int b = 0; b < batch; ++b)
        if (b < left) a[b] = value[first + b * height];
      for (int b = 0; b < batch; ++b)
        if (b < left) xj[b] = x[j[b]];
      for (int b = 0; b < batch; ++b)
        if (b < left) visit(a[b], xj[b]);
      first += batch * height;
    }
  }
  /// Calls visit(j, a_ij) for the non-zero entries of one row.
  template <class Visit>
  DPCG_INLINE void entries(Index row, Visit visit) const {
    places(row, [&](std::size_t k) DPCG_LAMBDA {
      if (value[k] != 0) visit(column[k], value[k]);
    });
  }
  template <class At>
  DPCG_INLINE Lanes<At, Real> dot(At i, const Real *x) const {
    Lanes<At, Real> sum{};
    each(i, x, [&](auto a, auto xj) DPCG_LAMBDA { sum += a * xj; });
    return sum;
  }
  /// The same for two vectors at once, at little more than the cost of one.
  template <class At>
  DPCG_INLINE Pair<Lanes<At, Real>> dots(At i, const Pair<Real> *x) const {
    Pair<Lanes<At, Real>> sums{};
    places(i.index, [&](std::size_t k) DPCG_LAMBDA {
      At::prefetch(value + k);
      At::prefetch(column + k);
      const auto xj = At::gather_pairs(x, column + k);
      sums.first += At::load(value + k) * xj.first;
      sums.second += At::load(value + k) * xj.second;
    });
    return sums;
  }
};

/// The rank's own block of a square matrix. At place i, band k holds a(i, i - offset[k]), and upper band k holds
/// a(i - offset[k], i); for a symmetric matrix they are one array. Bands and the vectors they multiply are padded with
/// zeros as far as the largest offset.
///
/// The diagonal is implied by the row sum, and products take the form  s_i x_i + sum_j a_ij (x_j - x_i).  Rounding the
/// entries then changes each conductance by a relative epsilon but leaves constants in the null space, so single
/// precision keeps the tiny eigenvalues of bubbles at any contrast.
template <class Real>
struct SplitRows {
  int bands = 0;
  const Index *offset = nullptr;
  const Real *band = nullptr, *upper_band = nullptr;
  std::size_t stride = 0;
  Slices<Real> lower, upper;
  const Real *row_sum = nullptr, *inverse_diagonal = nullptr;

  /// The band of the entries that are so far from the diagonal; -1 if there is none.
  DPCG_INLINE int band_at(Index distance) const {
    int k = bands - 1;
    while (k >= 0 && offset[k] != distance) --k;
    return k;
  }
  template <class At, class Value, class Visit>
  DPCG_INLINE void each_lower(At i, const Value *x, Visit visit) const {
    for (int k = 0; k < bands; ++k) visit(i(band + k * stride), i(x, -offset[k]));
    lower.each(i, x, visit);
  }
  template <class At, class Value, class Visit>
  DPCG_INLINE void each_upper(At i, const Value *x, Visit visit) const {
    for (int k = 0; k < bands; ++k) visit(i(upper_band + k * stride, offset[k]), i(x, offset[k]));
    upper.each(i, x, visit);
  }
  template <class Visit>
  DPCG_INLINE void each_lower(RowShare i, const Real *x, Visit visit) const {
    each_in_share<true, false>(i, x, visit);
  }
  template <class Visit>
  DPCG_INLINE void each_upper(RowShare i, const Real *x, Visit visit) const {
    each_in_share<false, true>(i, x, visit);
  }
  /// Calls visit(a_ij, x_j) for each place off the diagonal, padding included.
  template <class At, class Value, class Visit>
  DPCG_INLINE void each(At i, const Value *x, Visit visit) const {
    each_lower(i, x, visit);
    each_upper(i, x, visit);
  }
  /// Calls visit(a_ij) for the places left of the diagonal.
  template <class At, class Visit>
  DPCG_INLINE void each_lower_value(At i, Visit visit) const {
    for (int k = 0; k < bands; ++k) visit(i(band + k * stride));
    lower.places(i.index, [&](std::size_t k) DPCG_LAMBDA { visit(At::load(lower.value + k)); });
  }
  /// The same for all places off it.
  template <class At, class Visit>
  DPCG_INLINE void each_value(At i, Visit visit) const {
    each_lower_value(i, visit);
    for (int k = 0; k < bands; ++k) visit(i(upper_band + k * stride, offset[k]));
    upper.places(i.index, [&](std::size_t k) DPCG_LAMBDA { visit(At::load(upper.value + k)); });
  }
  /// (A x)_i
  template <class At>
  DPCG_INLINE Lanes<At, Real> product(At i, const Real *x) const {
    const auto xi = i(x);
    Lanes<At, Real> below = i(row_sum) * xi;
    Lanes<At, Real> above{};
    each_lower(i, x, [&](auto a, auto xj) DPCG_LAMBDA { below += a * (xj - xi); });
    each_upper(i, x, [&](auto a, auto xj) DPCG_LAMBDA { above += a * (xj - xi); });
    return below + above;
  }
  DPCG_INLINE Real product(RowShare i, const Real *x) const {
    const Real xi = i(x);
    Real sum = once(i, i(row_sum) * xi);
    each_in_share<true, true>(i, x, [&](Real a, Real xj) DPCG_LAMBDA { sum += a * (xj - xi); });
    return sum;
  }
  /// Calls visit(j, a_ij) for the non-zero entries left of the diagonal.
  template <class Visit>
  DPCG_INLINE void lower_entries(Index i, Visit visit) const {
    for (int k = 0; k < bands; ++k)
      if (const Real a = band[k * stride + i]; a != 0) visit(i - offset[k], a);
    lower.entries(i, visit);
  }
  /// Calls visit(j, a_ij) for all non-zero entries off the diagonal.
  template <class Visit>
  DPCG_INLINE void entries(Index i, Visit visit) const {
    lower_entries(i, visit);
    for (int k = 0; k < bands; ++k)
      if (const Real a = upper_band[k * stride + i + offset[k]]; a != 0) visit(i + offset[k], a);
    upper.entries(i, visit);
  }

 private:
  /// The places of a row on one side of the diagonal: first those in bands, and then those in its slice.
  struct HalfRow {
    Index places = 0;
    std::size_t first = 0;  ///< in the slice
  };
  /// Where to find an entry. Its column is origin + sign * (*index).
  struct Address {
    const Index *index = nullptr;
    const Real *value = nullptr;
    Index origin = 0, sign = 1;
    bool is_by_column = false;  ///< `value` is an upper band
  };

  DPCG_INLINE HalfRow half_row(const Slices<Real> &slices, Index row) const {
    return {bands + slices.width(row), slices.start != nullptr ? slices.first_place(row) : 0};
  }
  template <bool Lower>
  DPCG_INLINE Address address(Index row, HalfRow half, Index k) const {
    if (k < bands) return {offset + k, (Lower ? band + row : upper_band) + k * stride, row, Lower ? -1 : 1, !Lower};
    const Slices<Real> &slices = Lower ? lower : upper;
    const std::size_t place = half.first + (static_cast<std::size_t>(k - bands) << slices.shift);
    return {slices.column + place, slices.value + place, 0, 1, false};
  }
  /// All places are in one list, so that a thread waits only three times: for the slices, the columns and the values.
  template <bool Lower, bool Upper, class Visit>
  DPCG_INLINE void each_in_share(RowShare i, const Real *x, Visit visit) const {
    constexpr int batch = 4;
    const HalfRow left = Lower ? half_row(lower, i.index) : HalfRow{};
    const HalfRow right = Upper ? half_row(upper, i.index) : HalfRow{};
    const Index places = left.places + right.places;
    for (Index first = i.lane; first < places; first += batch * i.lanes) {
      Address at[batch];
      Index j[batch];
      Real a[batch];
      Real xj[batch];
      for (int b = 0; b < batch; ++b) {
        const Index k = smaller_of(first + b * i.lanes, places - 1);
        const bool is_left = Lower && (!Upper || k < left.places);
        at[b] = is_left ? address<true>(i.index, left, k) : address<false>(i.index, right, k - left.places);
      }
      for (int b = 0; b < batch; ++b) j[b] = at[b].origin + at[b].sign * *at[b].index;
      for (int b = 0; b < batch; ++b) a[b] = at[b].value[at[b].is_by_column ? j[b] : 0];
      for (int b = 0; b < batch; ++b) xj[b] = x[j[b]];
      for (int b = 0; b < batch; ++b) visit(first + b * i.lanes < places ? a[b] : 0, xj[b]);
    }
  }
};

/// Up to this ratio of a row's other magnitudes to its diagonal entry, as in finite elements, a matrix still behaves
/// like a network of conductances.
constexpr double mild_dominance = 3;
/// Up to this one, single precision and Gauss-Seidel bear it. The slivers of a tetrahedral mesh reach 10.
constexpr double bearable_dominance = 20;

/// Up to this share of the diagonal, asymmetry is rounding, if only that of single precision. Corrections in double
/// remove it.
constexpr double symmetric_enough = 1e-6;

/// A row sum up to this share of the magnitudes in its row is the rounding of the assembly.
constexpr double assembly_rounding = 1e-14;

/// The sum of a row, from its diagonal entry and the sum and total magnitude of the others. What is only the rounding
/// of the application's assembly becomes zero, so that a singular matrix is exactly singular on every level.
template <class Value>
DPCG_INLINE Value row_sum_of(Value diagonal, Value others, Value magnitude) {
  const Value sum = diagonal + others;
  return magnitude_of(sum) > assembly_rounding * magnitude ? sum : 0;
}

/// A row sum up to this share of the diagonal entry may be the rounding of a file. Five printed digits leave half of
/// it.
constexpr double most_noise = 2e-4;

/// A row whose sum is more than this share of its diagonal entry holds its value whatever its neighbours do.
constexpr double held_share = 1 - 1e-6;

/// The smoother alone takes care of a row whose sum is more than this share of its diagonal entry. It is the bound of
/// Notay's pairwise aggregation.
constexpr double dominant_share = 0.8;

/// Whether the smoother alone takes care of a row, because its diagonal dwarfs the rest.
template <class Real>
DPCG_INLINE bool needs_no_aggregate(const SplitRows<Real> &a, Index i) {
  return a.inverse_diagonal[i] == 0 || a.row_sum[i] * a.inverse_diagonal[i] > static_cast<Real>(dominant_share);
}

/// The D that makes the Neumann series a convergent smoother: for a dominant diagonal, the eigenvalues of M^-1 A are
/// below 1.75.
template <class Value>
DPCG_INLINE Value smoothing_pivot(Value diagonal, Value magnitude) {
  return diagonal > 0 ? larger_of(diagonal, magnitude) : 0;
}

/// The sums over the entries of one row that are off the diagonal.
struct OffDiagonal {
  double sum = 0, magnitude = 0;

  DPCG_INLINE void add(double a) {
    sum += a;
    magnitude += std::abs(a);
  }
};

/// Completes the rows of a SplitRows.
template <class Real>
struct DiagonalWriter {
  Real *row_sum, *inverse_diagonal;
  bool given_row_sums;  ///< and not diagonal entries
  bool dominant;        ///< D is the smoothing pivot, and not the diagonal
  double most_dominance;

  /// Returns whether the row is mild: as near to dominant as its smoother needs.
  DPCG_INLINE bool store(Index i, double given, OffDiagonal others) const {
    const double diagonal = given_row_sums ? given - others.sum : given;
    row_sum[i] = static_cast<Real>(given_row_sums ? given : row_sum_of(given, others.sum, others.magnitude));
    const auto pivot = static_cast<Real>(dominant ? smoothing_pivot(diagonal, others.magnitude) : diagonal);
    inverse_diagonal[i] = pivot != 0 ? 1 / pivot : 0;
    return !(others.magnitude > most_dominance * diagonal && diagonal > 0);
  }
};

/// Diagonals of any matrix: band k holds a(i, i + offset[k]). Nothing is padded.
template <class Real>
struct Bands {
  int count = 0;
  const Index *offset = nullptr;
  const Real *value = nullptr;
  std::size_t stride = 0;
};

/// The rank's own block of any matrix, as the sum of `direct`, the transpose of `mirrored`, and `rest`.
template <class Real>
struct GeneralRows {
  Bands<Real> direct, mirrored;
  Slices<Real> rest;
  Index columns = 0;

  template <class At>
  DPCG_INLINE Lanes<At, Real> product(At i, const Real *x) const {
    Lanes<At, Real> sum = rest.dot(i, x);
    for (int k = 0; k < direct.count; ++k)
      sum += i(direct.value + k * direct.stride) * i.within(x, direct.offset[k], columns);
    for (int k = 0; k < mirrored.count; ++k)
      sum += i.within(mirrored.value + k * mirrored.stride, -mirrored.offset[k], columns) *
             i.within(x, -mirrored.offset[k], columns);
    return sum;
  }
};

/// The entries whose columns belong to other ranks, for the few rows that have any. Columns count the ghost values.
template <class Real>
struct BoundaryRows {
  const Index *row = nullptr;
  Slices<Real> slices;

  /// Calls visit(ghost, a) for the entries of the listed row b.
  template <class Visit>
  DPCG_INLINE void entries(Index b, Visit visit) const {
    slices.entries(b, visit);
  }
  /// x_i for the listed rows b.
  template <class At>
  DPCG_INLINE Lanes<At, double> own(At b, const Real *x) const {
    return At::template to<double>(At::gather(x, row + b.index));
  }
  /// The sum of a_ij (ghost_j - level) for them.
  template <class At>
  DPCG_INLINE Lanes<At, double> flux(At b, const double *ghost, Lanes<At, double> level) const {
    Lanes<At, double> sum{};
    slices.each(b, ghost, [&](auto a, auto xj) DPCG_LAMBDA { sum += At::template to<double>(a) * (xj - level); });
    return sum;
  }
  /// y_i += value for them.
  template <class At>
  DPCG_INLINE void add(At b, Real *y, Lanes<At, double> value) const {
    At::scatter(row + b.index, At::template to<Real>(value), [&](Index i, Real more) DPCG_LAMBDA { y[i] += more; });
  }
  /// The same for the second entries of pairs.
  template <class At>
  DPCG_INLINE void add(At b, Pair<Real> *y, Lanes<At, double> value) const {
    At::scatter(row + b.index, At::template to<Real>(value),
                [&](Index i, Real more) DPCG_LAMBDA { y[i].second += more; });
  }
};

/// Entries on other ranks are relaxed as by Jacobi. Where their magnitudes add up to much of the diagonal entry, the
/// pivot must exceed that by so much for the smoother to converge.
DPCG_INLINE double pivot_excess(double remote, double diagonal) {
  constexpr double much = 0.4;
  return remote > much * diagonal ? remote / 2 : 0;
}

}  // namespace dpcg
