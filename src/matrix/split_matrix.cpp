#include "matrix/split_matrix.hpp"

#include <cmath>

#include "exec/parallel.hpp"
#include "exec/scalars.hpp"
#include "matrix/reach.hpp"

namespace dpcg {

template <class Real>
SplitMatrix<Real>::SplitMatrix(Executor &exec, bool strips)
    : exec_(exec),
      strips_(strips),
      offset_(exec),
      band_(exec),
      row_sum_(exec),
      upper_band_(exec),
      noisy_row_sum_(exec),
      inverse_diagonal_(exec),
      lower_(exec),
      upper_(exec),
      boundary_(exec) {}

template <class Real>
bool SplitMatrix<Real>::crosses_edges(const Grid &grid) const {
  const SplitRows<Real> a = rows();
  const Triple extent = grid.extent();
  const ScalarsOf<1> crossings(exec_, Communicator());
  EdgeCrossings<Real> kernel{};
  kernel.line = grid.line;
  kernel.shift = grid.shift;
  kernel.rows = grid.rows;
  kernel.lines_of_plane = extent[1];
  for (int k = 0; k < a.bands; ++k) {
    const Triple move = grid.displacement(offsets_[k]);
    kernel.band = a.band + k * stride_;
    kernel.upper_band = a.upper_band + k * stride_;
    kernel.move_x = move[0];
    kernel.move_y = move[1];
    exec_.run(kernel, extent[1] * extent[2], {crossings.at(0), true});
  }
  return crossings.read()[0] > 0;
}

template <class Real>
void SplitMatrix<Real>::find_geometry(bool seeks_grid) {
  grid_.reset();
  if (numbering_) return;
  // Where a good part of the entries is outside the bands, the bands are an accident and show no grid.
  if (seeks_grid && 2 * sliced_entries() <= static_cast<double>(offsets_.size()) * size())
    grid_ = find_grid(offsets_, size(), domain_.layout.first(), [&](const Grid &grid) { return crosses_edges(grid); });
  if (exec_.on_host()) domain_.reach = find_reach(rows(), size(), symmetric_, strips_ ? grid_ : std::nullopt);
}

// No diffusion operator has a negative row sum, so small ones measure the noise.
template <class Real>
void SplitMatrix<Real>::classify_row_sums(bool hide_noise) {
  // Positive sums may be somewhat larger than any negative one.
  constexpr double margin = 4;
  const Index n = size();
  RowSumShares<Real> shares{};
  shares.row_sum = row_sum_.data();
  shares.inverse_diagonal = inverse_diagonal_.data();
  std::array<double, 2> extremes = sums_of(exec_, shares, n);
  comm().reduce(extremes.data(), extremes.size(), MPI_MAX);
  const double noise = extremes[0];
  sealed_ = noise == 0 && extremes[1] == 0;
  has_held_rows_ = extremes[1] > held_share;
  has_negative_sums_ = noise > most_noise;
  noisy_ = hide_noise && noise > 0 && noise <= most_noise;
  if (!noisy_) return;
  Real *sum = row_sum_.host();
  const Real *inverse = inverse_diagonal_.host();
  noisy_row_sum_.assign({sum, sum + n});
  for (Index i = 0; i < n; ++i)
    if (std::abs(sum[i]) * inverse[i] <= margin * noise) sum[i] = 0;
  row_sum_.publish();
}

template <class Real>
bool SplitMatrix<Real>::is_network() const {
  if (known_network_) return true;
  NegativeConductance<Real> own{};
  own.matrix = rows();
  bool network = symmetric_ && sums_of(exec_, own, size())[0] == 0;
  boundary_.each([&](Index /*i*/, Index /*ghost*/, Real a) { network = network && a <= 0; });
  return comm().all(network);
}

template <class Real>
double SplitMatrix<Real>::greatest_inverse() const {
  Greatest<Real> greatest{};
  greatest.x = inverse_diagonal_.data();
  return sums_of(exec_, greatest, size())[0];
}

template <class Real>
SplitRows<Real> SplitMatrix<Real>::rows(Side side) const {
  require(has_bands(), PETSC_ERR_PLIB, "The bands of the matrix have been dropped");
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
  exec_.log_flops(6 * triangle_entries() + 5.0 * size());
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
  exec_.log_flops(6 * triangle_entries() + 2.0 * size());
}

template class SplitMatrix<float>;
template class SplitMatrix<double>;

}  // namespace dpcg
