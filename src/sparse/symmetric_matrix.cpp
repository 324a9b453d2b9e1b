#include "sparse/symmetric_matrix.hpp"

#include <cmath>
#include <limits>

#include "exec/parallel.hpp"
#include "sparse/survey.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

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

}  // namespace

/// Stores a range of rows in a single pass over the source, and gathers the findings on the way.
template <class Real>
class SymmetricMatrix<Real>::Filler {
 public:
  Filler(SymmetricMatrix &matrix, const RowSource &source, const Weighting &weighting, Diagonal diagonal,
         const std::vector<double> &fixed_ghost)
      : source_(source),
        weighting_(weighting),
        dominant_(diagonal == Diagonal::Dominant),
        fixed_ghost_(fixed_ghost),
        offsets_(matrix.offsets_),
        first_(source.rows.first()),
        stride_(matrix.stride_),
        band_(matrix.band_.host()),
        row_sum_(matrix.row_sum_.host()),
        inverse_diagonal_(matrix.inverse_diagonal_.host()) {}

  void fill(Index begin, Index end) {
    if (weighting_.weight == nullptr && offsets_.size() == 3) return fill_stencil<3>(begin, end);
    if (weighting_.weight == nullptr && offsets_.size() == 2) return fill_stencil<2>(begin, end);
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
  Real *band_, *row_sum_, *inverse_diagonal_;
};

template <class Real>
SymmetricMatrix<Real>::SymmetricMatrix(Executor &exec, bool strips)
    : exec_(exec),
      strips_(strips),
      offset_(exec),
      band_(exec),
      row_sum_(exec),
      inverse_diagonal_(exec),
      lower_(exec),
      upper_(exec),
      boundary_(exec) {}

template <class Real>
void SymmetricMatrix<Real>::choose_bands(const RowSource &source) {
  std::vector<Index> offsets;
  for (const Index offset : survey(source).offsets)
    if (offset < 0) offsets.insert(offsets.begin(), -offset);
  const Index n = source.rows.size();
  offsets_ = offsets;
  domain_ = {source.rows, {n, 0, 0}, offsets.empty() ? 0 : offsets.back()};
  stride_ = band_stride(static_cast<std::size_t>(n) + domain_.margin);
  offset_.assign(offsets);
  band_.reserve(stride_ * offsets.size());
  for (std::size_t k = 0; k < offsets.size(); ++k) std::fill_n(band_.host() + k * stride_ + n, stride_ - n, Real{0});
  row_sum_.reserve(n);
  inverse_diagonal_.reserve(n);
}

template <class Real>
Findings SymmetricMatrix<Real>::assign(const RowSource &source, const Weighting &weighting, Diagonal diagonal) {
  const Logged logged(Event::Convert);
  exec_.flush();
  choose_bands(source);
  boundary_.connect(source);
  std::vector<double> fixed_ghost;
  if (boundary_.halo() && team().any(weighting.fixed != nullptr))
    fixed_ghost = boundary_.halo()->fetch([&](Index i) { return weighting.fixed[i]; });
  boundary_.assign(source, [&](Index i, Index ghost, double a) {
    if (!fixed_ghost.empty() && fixed_ghost[ghost] != 0) return 0.0;
    return weighting.scale * (weighting.weight != nullptr ? weighting.weight[i] : 1) * a;
  });

  const int parts = threads_for(exec_, size());
  EntryLists<Real> lower(parts), upper(parts);
  std::uint64_t checksum = 0;
  std::array<double, 5> worst = {0, 0, -std::numeric_limits<double>::max(), 0, 0};
  in_parts(parts, size(), [&](int part, Index begin, Index end) {
    Filler filler(*this, source, weighting, diagonal, fixed_ghost);
    filler.fill(begin, end);
    lower[part] = std::move(filler.lower);
    upper[part] = std::move(filler.upper);
    const std::array<double, 5> mine = {filler.finite ? 0.0 : 1.0, filler.positive ? 0.0 : 1.0, -filler.least,
                                        filler.greatest, filler.dominance};
#pragma omp critical
    {
      checksum += filler.checksum;
      for (std::size_t k = 0; k < mine.size(); ++k) worst[k] = std::max(worst[k], mine[k]);
    }
  });
  lower_.assign(size(), lower);
  upper_.assign(size(), upper);
  team().reduce(worst.data(), worst.size(), MPI_MAX);
  const bool symmetric = source.holds_row_sums || team().checksum(checksum) == 0;
  const Findings findings{worst[0] == 0, symmetric, worst[1] == 0, -worst[2], worst[3], worst[4]};

  if (diagonal == Diagonal::Dominant && findings.dominance > mild_dominance) damp_in_scaled_form();
  band_.publish();
  row_sum_.publish();
  inverse_diagonal_.publish();
  const Real *band = band_.host();
  // Where a good part of the entries is outside the bands, the bands are an accident and show no grid.
  grid_ = 2 * sliced_entries() > static_cast<double>(offsets_.size()) * size()
              ? std::nullopt
              : find_grid(offsets_, size(), source.rows.first(),
                          [&](std::size_t k, Index i) { return band[k * stride_ + i] != 0; });
  find_reach();
  log_flops(6 * triangle_entries());
  return findings;
}

// Where unknowns have different units, the sum of a row's magnitudes says little. Dominance is then imposed on the
// matrix scaled to a unit diagonal.
template <class Real>
void SymmetricMatrix<Real>::damp_in_scaled_form() {
  std::vector<double> root = diagonal(), total(size());
  for (double &d : root) d = std::sqrt(std::max(d, 0.0));
  const SymmetricRows<Real> a = rows(Side::Host);
  const auto add = [&](Index i, double other_root, double value) {
    if (other_root > 0) total[i] += std::abs(value) / other_root;
  };
  for (Index i = 0; i < size(); ++i) a.entries(i, [&](Index j, Real value) { add(i, root[j], value); });
  if (boundary_.halo()) {
    const std::vector<double> ghost_root = boundary_.halo()->fetch([&](Index i) { return root[i]; });
    boundary_.each([&](Index i, Index ghost, Real value) { add(i, ghost_root[ghost], value); });
  }
  for (Index i = 0; i < size(); ++i)
    inverse_diagonal_.host()[i] = static_cast<Real>(root[i] > 0 ? 1 / (root[i] * std::max(root[i], total[i])) : 0);
}

// A smoother that leaves out other ranks' columns is close to the global one only if they are few. Where they carry
// much of a row, it needs a larger diagonal to stay convergent.
template <class Real>
bool SymmetricMatrix<Real>::prepare_local_smoothing() {
  constexpr double few = 0.1, much = 0.4;
  const BoundaryRows<Real> b = boundary_.view(Side::Host);
  Real *inverse = inverse_diagonal_.host();
  std::vector<double> share(boundary_.rows());
  for (Index k = 0; k < boundary_.rows(); ++k)
    for (Index p = b.start[k]; p < b.start[k + 1]; ++p) share[k] += std::abs(b.value[p]) * inverse[b.row[k]];
  const double total = team().sum(std::accumulate(share.begin(), share.end(), 0.0));
  if (total > few * static_cast<double>(domain_.layout.global_size())) return false;
  for (Index k = 0; k < boundary_.rows(); ++k)
    if (share[k] > much) inverse[b.row[k]] /= static_cast<Real>(1 + share[k] / 2);
  if (boundary_.rows() > 0) inverse_diagonal_.publish();
  return true;
}

template <class Real>
void SymmetricMatrix<Real>::find_reach() {
  // Shorter pieces than this spend their time entering and leaving the loops.
  constexpr Index least_plane = 2048;
  const SymmetricRows<Real> a = rows(Side::Host);
  const bool planar = strips_ && grid_ && grid_->sealed && grid_->shift == 0 && grid_->extent()[2] > 1;
  const Index plane = planar ? grid_->plane : 1;
  Index bandwidth = domain_.margin, line = 0, planes = 0;
  if (planar)
    for (const Index offset : offsets_) {
      const Index dz = grid_->displacement(offset)[2];
      planes = std::max(planes, dz);
      line = std::max(line, std::abs(offset - dz * plane));
    }
  for (Index i = 0; a.lower.start != nullptr && i < size(); ++i)
    a.lower.places(i, [&](std::size_t k) {
      if (a.lower.value[k] == 0) return;
      const Index j = a.lower.column[k];
      bandwidth = std::max(bandwidth, i - j);
      if (!planar) return;
      planes = std::max(planes, i / plane - j / plane);
      line = std::max(line, std::abs(i % plane - j % plane));
    });
  if (planar && planes == 1 && plane >= least_plane) {
    domain_.reach = {size(), plane, line};
  } else {
    const Index piece = (std::max(bandwidth, least_plane) + 15) / 16 * 16;
    domain_.reach = {size(), piece, piece};
  }
}

template <class Real>
SymmetricRows<Real> SymmetricMatrix<Real>::rows(Side side) const {
  return {static_cast<int>(offsets_.size()),
          offset_.on(side),
          band_.on(side),
          stride_,
          lower_.view(side),
          upper_.view(side),
          row_sum_.on(side),
          inverse_diagonal_.on(side)};
}

template <class Real>
std::vector<double> SymmetricMatrix<Real>::diagonal() const {
  const SymmetricRows<Real> a = rows(Side::Host);
  std::vector<double> d(size());
  for_each_row(exec_, size(), [&](Index i) {
    double sum = a.row_sum[i];
    a.entries(i, [&](Index /*j*/, Real value) { sum -= value; });
    d[i] = sum;
  });
  boundary_.each([&](Index i, Index /*ghost*/, Real value) { d[i] -= value; });
  return d;
}

template <class Real>
std::unique_ptr<RowSource> SymmetricMatrix<Real>::to_rows() const {
  const SymmetricRows<Real> a = rows(Side::Host);
  const PetscInt first = domain_.layout.first();
  std::vector<Entry> entries;
  for (Index i = 0; i < size(); ++i) {
    entries.push_back({first + i, first + i, a.row_sum[i]});
    a.entries(i, [&](Index j, Real value) { entries.push_back({first + i, first + j, value}); });
  }
  boundary_.each([&](Index i, Index ghost, Real value) {
    entries.push_back({first + i, boundary_.halo()->ids()[ghost], value});
  });
  auto result = std::make_unique<StoredRows>(domain_.layout, domain_.layout, std::move(entries));
  result->holds_row_sums = true;
  return result;
}

template <class Real>
void SymmetricMatrix<Real>::fetch() {
  for (Mirrored<Real> *array : {&band_, &row_sum_, &inverse_diagonal_, &lower_.values(), &upper_.values()})
    array->fetch();
}

/// Runs the kernel on the rank's own block, and returns the ghosts of x; null on one rank. The kernel overlaps with the
/// messages, unless it can share its pass over memory with the one that makes x, which saves more.
template <class Real>
template <class Kernel>
const double *SymmetricMatrix<Real>::sweep_with_ghosts(const Kernel &kernel, const Real *x, Sums sums) {
  Halo *halo = boundary_.halo();
  const bool overlap = halo != nullptr && !exec_.would_fuse(domain_.reach);
  if (overlap) halo->begin(x);
  exec_.sweep(kernel, domain_.reach, sums);
  if (halo != nullptr && !overlap) halo->begin(x);
  return halo != nullptr ? halo->end() : nullptr;
}

template <class Real>
void SymmetricMatrix<Real>::product(const Real *p, const Real *r, Real *w, Sums sums) {
  if (const double *ghosts = sweep_with_ghosts(Product<Real>{{}, rows(), p, r, w}, p, sums))
    exec_.run(BoundaryFlux<Real>{{}, boundary_.view(), 1, ghosts, p, w}, boundary_.rows(), {sums.at, true});
  log_flops(6 * triangle_entries() + 5.0 * size());
}

template <class Real>
void SymmetricMatrix<Real>::residual(const Real *r, const Real *z, Real *t) {
  if (const double *ghosts = sweep_with_ghosts(Residual<Real>{{}, rows(), r, z, t}, z, {}))
    exec_.run(BoundaryFlux<Real>{{}, boundary_.view(), -1, ghosts, z, t}, boundary_.rows());
  log_flops(6 * triangle_entries() + 2.0 * size());
}

template class SymmetricMatrix<float>;
template class SymmetricMatrix<double>;

}  // namespace dpcg
