// The one pass over a source that stores a SplitMatrix.
#pragma once

#include <cmath>
#include <limits>

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// Tells the pairs of rows apart. It is linear, so along a band it costs one addition.
constexpr std::uint64_t key_of(std::uint64_t low, std::uint64_t high) {
  return low * 0x9E3779B97F4A7C15U + high * 0xC2B2AE3D27D4EB4FU;
}

/// What an entry adds to the checksum from above the diagonal, and takes from it from below. A zero adds nothing.
inline std::uint64_t fingerprint(std::uint64_t key, double a) {
  const auto rounded = static_cast<float>(a) + 0.0F;  // no negative zero
  std::uint32_t bits = 0;
  std::memcpy(&bits, &rounded, sizeof bits);
  return bits * (bits ^ key);
}

/// The sums over the entries of one row that are off the diagonal.
struct RowTotals {
  double sum = 0, magnitude = 0;
};

/// Stores a range of rows in a single pass over the source, and gathers the findings on the way.
template <class Real>
class SplitMatrix<Real>::Filler {
 public:
  Filler(SplitMatrix &matrix, const RowSource &source, const Weighting &weighting, Diagonal diagonal,
         const std::vector<double> &fixed_ghost)
      : source_(source),
        weighting_(weighting),
        dominant_(diagonal == Diagonal::Dominant),
        fixed_ghost_(fixed_ghost),
        offsets_(matrix.offsets_),
        first_(source.rows.first()),
        stride_(matrix.stride_),
        band_(matrix.band_.host()),
        upper_band_(matrix.symmetric_ ? nullptr : matrix.upper_band_.host()),
        row_sum_(matrix.row_sum_.host()),
        inverse_diagonal_(matrix.inverse_diagonal_.host()) {}

  void fill(Index begin, Index end) {
    const bool plain = weighting_.weight == nullptr && upper_band_ == nullptr;
    if (plain && offsets_.size() == 3) return fill_stencil<3>(begin, end);
    if (plain && offsets_.size() == 2) return fill_stencil<2>(begin, end);
    source_.each_row(begin, end, [&](Index i, const CsrView &view, Index at) { fill_row(i, view, at); });
  }

  std::vector<LocalEntry<Real>> lower, upper;
  std::uint64_t checksum = 0;
  double least = std::numeric_limits<double>::max(), greatest = 0, dominance = 0;
  bool finite = true, positive = true;

 private:
  template <int Count>
  void fill_stencil(Index begin, Index end) {
    source_.each_batch(begin, end, [&](Index from, Index to, const CsrView &view) {
      for (Index i = from; (i = fill_run<Count>(i, to, view, from)) < to; ++i) fill_row(i, view, i - from);
    });
  }

  /// Most rows of a grid have exactly the entries of the bands, and nothing new for the findings. Stores such rows
  /// from i on, with everything in registers, and returns the first that is not one.
  template <int Count>
  __attribute__((noinline)) Index fill_run(Index i, Index end, const CsrView view, Index first_of_view) {
    constexpr int length = 2 * Count + 1;
    const PetscInt *ghost = source_.ghost.start, *start = view.start - first_of_view;
    const double scale = weighting_.scale;
    const bool holds_row_sums = source_.holds_row_sums;
    std::array<Index, Count> offset{};
    std::copy_n(offsets_.begin(), Count, offset.begin());
    std::uint64_t change = 0;
    for (; i < end && start[i + 1] - start[i] == length && (ghost == nullptr || ghost[i] == ghost[i + 1]); ++i) {
      const PetscInt *column = view.column + start[i] + Count;
      const double *value = view.value + start[i] + Count;
      PetscInt mismatch = column[0] ^ i;
      double sum = 0, magnitude = 0;
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) {
        mismatch |= (column[-1 - k] ^ (i - offset[k])) | (column[1 + k] ^ (i + offset[k]));
        sum += value[-1 - k] + value[1 + k];
        magnitude += std::abs(value[-1 - k]) + std::abs(value[1 + k]);
      }
      sum *= scale, magnitude *= std::abs(scale);
      const double stored = scale * value[0], diagonal = holds_row_sums ? stored - sum : stored;
      if (mismatch != 0 || !is_known(diagonal, magnitude)) break;
      const std::uint64_t key = key_of(first_ + i, first_ + i);
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) {
        const double below = scale * value[-1 - k];
        band_[k * stride_ + i] = static_cast<Real>(below);
        change += fingerprint(key + key_of(0, offset[k]), scale * value[1 + k]) -
                  fingerprint(key - key_of(offset[k], 0), below);
      }
      store_diagonal(i, stored, diagonal, {sum, magnitude});
    }
    checksum += change;
    return i;
  }

  __attribute__((noinline)) void fill_row(Index i, const CsrView &view, Index at) {
    const double scale = scale_of(i);
    for (std::size_t k = 0; k < offsets_.size(); ++k) band_[k * stride_ + i] = 0;
    RowTotals totals;
    double diagonal = 0;
    for (PetscInt k = view.start[at]; k < view.start[at + 1]; ++k) {
      const auto j = static_cast<Index>(view.column[k]);
      const double a = scale * view.value[k];
      if (j == i) diagonal = a;
      if (j == i || a == 0 || (weighting_.fixed != nullptr && weighting_.fixed[j] != 0)) continue;
      count(i, first_ + j, a, totals);
      const auto band = std::find(offsets_.begin(), offsets_.end(), std::abs(j - i));
      if (band == offsets_.end()) {
        (j < i ? lower : upper).push_back({i, j, static_cast<Real>(a)});
      } else if (j < i) {
        band_[(band - offsets_.begin()) * stride_ + i] = static_cast<Real>(a);
      } else if (upper_band_ != nullptr) {
        upper_band_[(band - offsets_.begin()) * stride_ + j] = static_cast<Real>(a);
      }
    }
    finish_row(i, diagonal, totals);
  }

  double scale_of(Index i) const {
    return weighting_.scale * (weighting_.weight != nullptr ? weighting_.weight[i] : 1);
  }

  void count(Index i, std::uint64_t column, double a, RowTotals &totals) {
    const std::uint64_t row = first_ + i;
    totals.sum += a;
    totals.magnitude += std::abs(a);
    checksum += column > row ? fingerprint(key_of(row, column), a) : -fingerprint(key_of(column, row), a);
  }

  RowTotals with_ghosts(Index i, RowTotals totals) {
    const CsrView &ghost = source_.ghost;
    for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k) {
      if (!fixed_ghost_.empty() && fixed_ghost_[ghost.column[k]] != 0) continue;
      const double a = scale_of(i) * ghost.value[k];
      count(i, source_.ghost_ids[ghost.column[k]], a, totals);
    }
    return totals;
  }

  bool is_known(double diagonal, double magnitude) const {
    return diagonal >= least && diagonal <= greatest && magnitude <= dominance * diagonal;
  }

  DPCG_INLINE void store_diagonal(Index i, double stored, double diagonal, RowTotals totals) {
    row_sum_[i] = static_cast<Real>(source_.holds_row_sums ? stored : row_sum_of(stored, totals.sum, totals.magnitude));
    const auto pivot = static_cast<Real>(dominant_ ? smoothing_pivot(diagonal, totals.magnitude) : diagonal);
    inverse_diagonal_[i] = pivot != 0 ? 1 / pivot : 0;
  }

  void finish_row(Index i, double stored, RowTotals totals) {
    if (source_.ghost.start != nullptr) totals = with_ghosts(i, totals);
    const double diagonal = source_.holds_row_sums ? stored - totals.sum : stored;
    store_diagonal(i, stored, diagonal, totals);
    finite = finite && std::isfinite(diagonal + totals.magnitude);
    positive = positive && (diagonal > 0 || (diagonal == 0 && totals.magnitude == 0));
    if (!(diagonal > 0)) return;
    least = std::min(least, diagonal);
    greatest = std::max(greatest, diagonal);
    dominance = std::max(dominance, totals.magnitude / diagonal * (1 + 1e-12));
  }

  const RowSource &source_;
  Weighting weighting_;
  bool dominant_;
  const std::vector<double> &fixed_ghost_;
  const std::vector<Index> &offsets_;
  PetscInt first_;
  std::size_t stride_;
  Real *band_, *upper_band_, *row_sum_, *inverse_diagonal_;
};

}  // namespace dpcg
