#include "matrix/split_matrix.hpp"

#include <cmath>

#include "exec/parallel.hpp"
#include "matrix/coloured_filler.hpp"
#include "matrix/reach.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
SplitMatrix<Real>::SplitMatrix(Executor &exec, bool strips)
    : exec_(exec),
      strips_(strips),
      offset_(exec),
      band_(exec),
      upper_band_(exec),
      row_sum_(exec),
      noisy_row_sum_(exec),
      inverse_diagonal_(exec),
      lower_(exec),
      upper_(exec),
      boundary_(exec) {}

template <class Real>
void SplitMatrix<Real>::shape(const Layout &layout, const RowSample &sample, bool both_triangles) {
  std::vector<Index> offsets;
  for (const Index offset : sample.offsets)
    if (offset < 0) offsets.insert(offsets.begin(), -offset);
  const Index n = layout.size();
  offsets_ = offsets;
  domain_ = {layout, {n, 0, 0}, offsets.empty() ? 0 : offsets.back()};
  stride_ = band_stride(static_cast<std::size_t>(n) + domain_.margin);
  offset_.assign(offsets);
  band_.reserve(stride_ * offsets.size());
  for (std::size_t k = 0; k < offsets.size(); ++k) std::fill_n(band_.host() + k * stride_ + n, stride_ - n, Real{0});
  symmetric_ = !both_triangles;
  upper_band_.clear();
  if (both_triangles) upper_band_.shape(band_.size());
  noisy_ = false;
  noisy_row_sum_.clear();
  row_sum_.reserve(n);
  inverse_diagonal_.reserve(n);
}

template <class Real>
void SplitMatrix<Real>::assign(const RowSource &source, const RowSample &sample, const Weighting &weighting,
                               Diagonal diagonal) {
  numbering_.reset();
  store(source, sample, weighting, diagonal);
}

template <class Real>
void SplitMatrix<Real>::assign(const RowSource &source, std::shared_ptr<const Numbering> numbering,
                               const Weighting &weighting) {
  numbering_ = std::move(numbering);
  store(source, RowSample(), weighting, Diagonal::Dominant);
}

template <class Real>
void SplitMatrix<Real>::store(const RowSource &source, const RowSample &sample, const Weighting &weighting,
                              Diagonal diagonal) {
  const Logged logged(Event::Convert);
  exec_.flush();
  shape(source.rows, sample, weighting.unsymmetric || source.unsymmetric);
  const std::vector<double> fixed_ghost = store_boundary(source, weighting);
  const bool is_mild = numbering_ ? store_in_colours(source, weighting, fixed_ghost)
                                  : store_own_block(source, weighting, diagonal, fixed_ghost);
  if (diagonal == Diagonal::Dominant && !comm().all(is_mild)) damp_in_scaled_form();
  publish();
  find_geometry();
  log_flops(6 * triangle_entries());
}

/// Returns which ghosts are fixed; nothing if no row is.
template <class Real>
std::vector<double> SplitMatrix<Real>::store_boundary(const RowSource &source, const Weighting &weighting) {
  boundary_.connect(source, numbering());
  std::vector<double> fixed_ghost;
  if (boundary_.halo() && comm().any(weighting.fixed != nullptr))
    fixed_ghost = boundary_.halo()->fetch([&](Index i) { return weighting.fixed[i]; });
  boundary_.assign(source, [&](Index i, Index ghost, double a) {
    if (!fixed_ghost.empty() && fixed_ghost[ghost] != 0) return 0.0;
    return weighting.scale * (weighting.weight != nullptr ? weighting.weight[i] : 1) * a;
  });
  return fixed_ghost;
}

/// Returns whether the rows of this rank are mild: see Filler.
template <class Real>
bool SplitMatrix<Real>::store_own_block(const RowSource &source, const Weighting &weighting, Diagonal diagonal,
                                        const std::vector<double> &fixed_ghost) {
  const int parts = threads_for(exec_, size());
  EntryLists<Real> lower(parts), upper(parts);
  std::vector<char> is_mild(parts);
  in_parts(parts, size(), [&](int part, Index begin, Index end) {
    Filler filler(*this, source, weighting, diagonal, fixed_ghost);
    filler.fill(begin, end);
    lower[part] = std::move(filler.lower);
    upper[part] = std::move(filler.upper);
    is_mild[part] = filler.is_mild ? 1 : 0;
  });
  lower_.assign(size(), lower);
  upper_.assign(size(), upper);
  return std::count(is_mild.begin(), is_mild.end(), 0) == 0;
}

/// The same under a numbering.
template <class Real>
bool SplitMatrix<Real>::store_in_colours(const RowSource &source, const Weighting &weighting,
                                         const std::vector<double> &fixed_ghost) {
  lower_.shape(numbering_->lower_shape);
  upper_.shape(numbering_->upper_shape);
  Csr scratch;
  const CsrView rows = source.own(0, size(), scratch);
  const int parts = threads_for(exec_, size());
  std::vector<char> is_mild(parts);
  in_parts(parts, numbering_->windows, [&](int part, Index begin, Index end) {
    Filler filler(*this, source, weighting, Diagonal::Dominant, fixed_ghost);
    filler.fill_windows(rows, begin, end);
    is_mild[part] = filler.is_mild ? 1 : 0;
  });
  lower_.publish();
  upper_.publish();
  return std::count(is_mild.begin(), is_mild.end(), 0) == 0;
}

template <class Real>
void SplitMatrix<Real>::publish() {
  band_.publish();
  if (!symmetric_) upper_band_.publish();
  row_sum_.publish();
  inverse_diagonal_.publish();
}

template <class Real>
void SplitMatrix<Real>::find_geometry() {
  grid_.reset();
  if (numbering_) return;
  const SplitRows<Real> a = rows(Side::Host);
  const auto couples = [&](std::size_t k, Index i) {
    return a.band[k * stride_ + i] != 0 || a.upper_band[k * stride_ + i] != 0;
  };
  // Where a good part of the entries is outside the bands, the bands are an accident and show no grid.
  const bool banded = 2 * sliced_entries() <= static_cast<double>(offsets_.size()) * size();
  grid_ = banded ? find_grid(offsets_, size(), domain_.layout.first(), couples) : std::nullopt;
  domain_.reach = find_reach(a, size(), symmetric_, strips_ ? grid_ : std::nullopt);
}

// Where unknowns have different units, the sum of a row's magnitudes says little. Dominance is then imposed on the
// matrix scaled to a unit diagonal.
template <class Real>
void SplitMatrix<Real>::damp_in_scaled_form() {
  std::vector<double> root = diagonal(), total(size());
  for (double &d : root) d = std::sqrt(std::max(d, 0.0));
  const SplitRows<Real> a = rows(Side::Host);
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

// No diffusion operator has a negative row sum, so small ones measure the noise.
template <class Real>
void SplitMatrix<Real>::classify_row_sums(bool hide_noise) {
  // Positive sums may be somewhat larger than any negative one.
  constexpr double margin = 4;
  constexpr double many = 0.2;
  const Index n = size();
  Real *sum = row_sum_.host();
  const Real *inverse = inverse_diagonal_.host();
  Real lowest = 0, highest = 0;
  Index negative = 0;
#pragma omp simd reduction(min : lowest) reduction(max : highest) reduction(+ : negative)
  for (Index i = 0; i < n; ++i) {
    const Real share = sum[i] * inverse[i];
    lowest = share < lowest ? share : lowest;
    highest = share > highest ? share : highest;
    negative += share < static_cast<Real>(-most_noise) ? 1 : 0;
  }
  std::array<double, 3> extremes = {-lowest, highest, negative / (n + 1.0)};
  comm().reduce(extremes.data(), extremes.size(), MPI_MAX);
  const double noise = extremes[0];
  sealed_ = noise == 0 && extremes[1] == 0;
  has_held_rows_ = extremes[1] > held_share;
  has_negative_sums_ = extremes[2] > many;
  noisy_ = hide_noise && noise > 0 && noise <= most_noise;
  if (!noisy_) return;
  noisy_row_sum_.assign({sum, sum + n});
  for (Index i = 0; i < n; ++i)
    if (std::abs(sum[i]) * inverse[i] <= margin * noise) sum[i] = 0;
  row_sum_.publish();
}

// A smoother that leaves out other ranks' columns is close to the global one only if they are few.
// Under a numbering the local one is the faster even
// on rows dealt out at random.
template <class Real>
bool SplitMatrix<Real>::prepare_local_smoothing() {
  constexpr double few = 0.1;
  const BoundaryRows<Real> b = boundary_.view(Side::Host);
  Real *inverse = inverse_diagonal_.host();
  std::vector<double> share(boundary_.rows());
  for (Index k = 0; k < boundary_.rows(); ++k)
    b.entries(k, [&](Index /*ghost*/, Real a) { share[k] += std::abs(a) * inverse[b.row[k]]; });
  const double total = comm().sum(std::accumulate(share.begin(), share.end(), 0.0));
  if (total > few * static_cast<double>(domain_.layout.global_size()) && !comm().any(numbering_ != nullptr))
    return false;
  for (Index k = 0; k < boundary_.rows(); ++k) inverse[b.row[k]] /= static_cast<Real>(1 + pivot_excess(share[k], 1));
  if (boundary_.rows() > 0) inverse_diagonal_.publish();
  return true;
}

template <class Real>
SplitRows<Real> SplitMatrix<Real>::rows(Side side) const {
  SplitRows<Real> result;
  result.bands = static_cast<int>(offsets_.size());
  result.offset = offset_.on(side);
  result.band = band_.on(side);
  result.upper_band = symmetric_ ? result.band : upper_band_.on(side);
  result.stride = stride_;
  result.lower = lower_.view(side);
  result.upper = upper_.view(side);
  result.row_sum = row_sum_.on(side);
  result.inverse_diagonal = inverse_diagonal_.on(side);
  return result;
}

template <class Real>
std::vector<double> SplitMatrix<Real>::diagonal() const {
  const SplitRows<Real> a = rows(Side::Host);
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
std::unique_ptr<RowSource> SplitMatrix<Real>::to_rows() const {
  const SplitRows<Real> a = rows(Side::Host);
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
  result->unsymmetric = !symmetric_;
  return result;
}

template <class Real>
void SplitMatrix<Real>::fetch() {
  for (Mirrored<Real> *array : {&band_, &row_sum_, &inverse_diagonal_, &lower_.values(), &upper_.values()})
    array->fetch();
}

/// Runs the kernel on the rank's own block, and starts to fetch the ghosts of x. The kernel overlaps with the messages,
/// unless it can share its pass over memory with the one that makes x, which saves more.
template <class Real>
template <class Kernel>
void SplitMatrix<Real>::sweep_with_ghosts(const Kernel &kernel, const Real *x, Sums sums) {
  Halo *halo = boundary_.halo();
  const bool overlap = halo != nullptr && !exec_.would_fuse(domain_.reach);
  if (overlap) halo->begin(x);
  exec_.sweep(kernel, domain_.reach, sums);
  if (halo != nullptr && !overlap) halo->begin(x);
}

template <class Real>
void SplitMatrix<Real>::product(const Real *p, const Real *r, Real *w, Sums sums) {
  Product<Real> kernel{};
  kernel.a = rows();
  if (noisy_) kernel.a.row_sum = noisy_row_sum_.data();
  kernel.p = p;
  kernel.r = r;
  kernel.w = w;
  sweep_with_ghosts(kernel, p, sums);
  boundary_.finish_flux(1, p, w, sums.at);
  log_flops(6 * triangle_entries() + 5.0 * size());
}

template <class Real>
void SplitMatrix<Real>::residual(const Real *r, const Real *z, Real *t) {
  Residual<Real> kernel{};
  kernel.a = rows();
  kernel.r = r;
  kernel.z = z;
  kernel.t = t;
  sweep_with_ghosts(kernel, z, {});
  boundary_.finish_flux(-1, z, t, nullptr);
  log_flops(6 * triangle_entries() + 2.0 * size());
}

template class SplitMatrix<float>;
template class SplitMatrix<double>;

}  // namespace dpcg
