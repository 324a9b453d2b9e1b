#include "matrix/source_map.hpp"

#include <limits>

#include "exec/scalars.hpp"
#include "rows/ghosts.hpp"

namespace dpcg {
namespace {

/// The places of one row in its slice. Its entries are there in the order of the source.
template <class Real>
class SliceCursor {
 public:
  SliceCursor(const Slices<Real> &slices, Index row, Index *origin)
      : slices_(slices),
        origin_(origin),
        next_(slices.start != nullptr ? slices.first_place(row) : 0),
        end_(slices.start != nullptr ? slices.end_place(row) : 0) {}

  /// Returns whether the next place is that of this column.
  bool take(Index column, Index origin) {
    if (next_ >= end_ || slices_.column[next_] != column) return false;
    advance(origin);
    return true;
  }
  void pad(Index origin) {
    while (next_ < end_) advance(origin);
  }

 private:
  void advance(Index origin) {
    origin_[next_] = origin;
    next_ += std::size_t{1} << slices_.shift;
  }

  const Slices<Real> &slices_;
  Index *origin_;
  std::size_t next_, end_;
};

}  // namespace

template <class Real>
SourceMap<Real>::SourceMap(Executor &exec, const SplitRows<Real> &target, const RowSource &source,
                           const Permutation *order, const char *fixed)
    : exec_(exec),
      target_(target),
      order_(order),
      fixed_(fixed),
      diagonal_(exec),
      lower_band_(exec),
      upper_band_(exec),
      lower_(exec),
      upper_(exec) {
  constexpr Index ahead = 8;
  const Index n = source.rows.size();
  Csr scratch;
  const CsrView own = source.own(0, n, scratch);
  entries_ = own.start[n];
  if (static_cast<double>(entries_) > std::numeric_limits<Index>::max()) return;
  diagonal_.frame(n, Origins::ahead);
  lower_band_.reserve(target.bands * target.stride);
  upper_band_.reserve(lower_band_.size());
  lower_.reserve(target.lower.size(n));
  upper_.reserve(target.upper.size(n));
  for (Index i = 0; i < n; ++i) {
    __builtin_prefetch(own.start + given_row(order, std::min(i + 2 * ahead, n - 1)));
    __builtin_prefetch(own.column + own.start[given_row(order, std::min(i + ahead, n - 1))]);
    map_row(own, i);
  }
  is_complete_ = std::count(diagonal_.data(), diagonal_.data() + n, -1) == 0;
}

template <class Real>
void SourceMap<Real>::map_row(const CsrView &own, Index i) {
  const Index row = given_row(order_, i);
  const auto begin = static_cast<Index>(own.start[row]);
  const auto end = static_cast<Index>(own.start[row + 1]);
  const auto diagonal = static_cast<Index>(std::find(own.column + begin, own.column + end, row) - own.column);
  diagonal_.data()[i] = diagonal < end ? diagonal : -1;
  for (int b = 0; b < target_.bands; ++b) {
    lower_band_.data()[b * target_.stride + i] = diagonal;
    upper_band_.data()[b * target_.stride + i] = diagonal;
  }
  SliceCursor<Real> lower(target_.lower, i, lower_);
  SliceCursor<Real> upper(target_.upper, i, upper_);
  for (Index k = begin; k < end; ++k) {
    const Index j = stored_place(order_, static_cast<Index>(own.column[k]));
    if (j == i) continue;
    if (fixed_ != nullptr && fixed_[j] != 0) {
      (j < i ? lower : upper).take(j, diagonal);  // under a numbering, a zero holds its place
    } else if (const int b = target_.band_at(std::abs(i - j)); b >= 0) {
      (j < i ? lower_band_ : upper_band_).data()[b * target_.stride + i] = k;
    } else if (!(j < i ? lower : upper).take(j, k)) {
      left_out_.push_back(k);
    }
  }
  lower.pad(diagonal);
  upper.pad(diagonal);
}

template <class Real>
bool SourceMap<Real>::refill(RowWriter<Real> &writer, bool is_symmetric) const {
  const Index n = writer.source.rows.size();
  Csr scratch;
  const CsrView own = writer.source.own(0, n, scratch);
  if (!is_complete_ || own.start[n] != entries_) return false;
  if (std::any_of(left_out_.begin(), left_out_.end(), [&](Index k) { return own.value[k] != 0; })) return false;
  Refill<Real> kernel{};
  kernel.target = target_;
  kernel.origins = {diagonal_, lower_band_, upper_band_, lower_, upper_};
  kernel.source = own.value;
  kernel.weight = writer.weighting.weight;
  kernel.scale = writer.weighting.scale;
  kernel.most_dominance = writer.of_diagonal.most_dominance;
  kernel.range = std::sqrt(std::numeric_limits<Real>::max());
  const auto [unsound, lopsided, magnitude] = sums_of(exec_, kernel, n);
  // A flow that starts from rest has a symmetric matrix only once.
  constexpr double rounding = 1e-10;
  const bool has_lost_symmetry = is_symmetric && std::abs(lopsided) > rounding * magnitude;
  return unsound == 0 && !has_lost_symmetry && refill_boundary(writer, own);
}

/// The diagonal of the rows that have entries on other ranks, once more.
template <class Real>
bool SourceMap<Real>::refill_boundary(RowWriter<Real> &writer, const CsrView &own) const {
  bool is_finite = true;
  for (const Index row : rows_with_ghosts(writer.source, nullptr)) {
    const Index i = stored_place(order_, row);
    const Index diagonal = diagonal_.data()[i];
    const double scale = writer.scale_of(i);
    OffDiagonal totals;
    for (PetscInt k = own.start[row]; k < own.start[row + 1]; ++k) {
      const bool is_fixed = fixed_ != nullptr && fixed_[stored_place(order_, static_cast<Index>(own.column[k]))] != 0;
      if (k != diagonal && !is_fixed) totals.add(scale * own.value[k]);
    }
    writer.add_ghosts(row, scale, totals);
    writer.store_diagonal(i, scale * own.value[diagonal], totals);
    is_finite = is_finite && std::isfinite(totals.magnitude);
  }
  return is_finite && writer.is_mild;
}

template class SourceMap<float>;
template class SourceMap<double>;

}  // namespace dpcg
