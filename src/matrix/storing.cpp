// How a SplitMatrix takes in its rows: by kernels if they are resident, and else in one pass of the host.
#include <cmath>

#include "exec/scalars.hpp"
#include "matrix/split_matrix.hpp"
#include "rows/resident_rows.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
void SplitMatrix<Real>::shape(const Layout &layout, const RowSample &sample, bool both_triangles) {
  std::vector<Index> offsets;
  for (const Index offset : sample.offsets)
    if (offset < 0) offsets.insert(offsets.begin(), -offset);
  const Index n = layout.size();
  source_map_.reset();
  offsets_ = offsets;
  domain_ = {layout, {n, 0, 0}, offsets.empty() ? 0 : offsets.back()};
  stride_ = band_stride(static_cast<std::size_t>(n) + domain_.margin);
  offset_.assign(offsets);
  symmetric_ = !both_triangles;
  known_network_ = false;
  upper_band_.clear();
  noisy_ = false;
  noisy_row_sum_.clear();
}

template <class Real>
void SplitMatrix<Real>::store(const Rows &source, const RowSample &sample, const Weighting &weighting,
                              Diagonal diagonal) {
  const Logged logged(Event::Convert);
  exec_.flush();
  shape(source.rows, sample, weighting.unsymmetric || source.unsymmetric);
  const std::vector<double> fixed_ghost = store_boundary(source, weighting);
  const bool is_mild = source.resident() != nullptr
                           ? store_by_kernels(*source.resident(), weighting.scale, diagonal)
                           : store_on_host(*source.on_host(), weighting, diagonal, fixed_ghost);
  if (diagonal == Diagonal::Dominant && !comm().all(is_mild)) damp_in_scaled_form();
  find_geometry(weighting.seeks_grid || !source.holds_row_sums);  // a coarse level is told its lattice
}

template <class Real>
bool SplitMatrix<Real>::refill(const RowSource &source, const Weighting &weighting) {
  const Logged logged(Event::Convert);
  exec_.flush();
  if (comm().any(source.rows.size() != size())) return false;
  if (!source_map_) source_map_.emplace(exec_, rows(), source, numbering(), weighting.fixed);
  const std::vector<double> fixed_ghost = store_boundary(source, weighting);
  RowWriter<Real> writer{source, weighting, diagonal_writer(Side::Host, false, Diagonal::Dominant), fixed_ghost};
  known_network_ = false;
  log_flops(6 * triangle_entries());
  return comm().all(source_map_->refill(writer, symmetric_));
}

/// Returns which ghosts are fixed; nothing if no row is.
template <class Real>
std::vector<double> SplitMatrix<Real>::store_boundary(const Rows &source, const Weighting &weighting) {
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

template <class Real>
DiagonalWriter<Real> SplitMatrix<Real>::diagonal_writer(Side side, bool given_row_sums, Diagonal diagonal) {
  DiagonalWriter<Real> writer{};
  writer.row_sum = side == Side::Host ? row_sum_.host() : row_sum_.overwrite(size());
  writer.inverse_diagonal = side == Side::Host ? inverse_diagonal_.host() : inverse_diagonal_.overwrite(size());
  writer.given_row_sums = given_row_sums;
  writer.dominant = diagonal == Diagonal::Dominant;
  writer.most_dominance = numbering_ && symmetric_ ? bearable_dominance : mild_dominance;
  return writer;
}

template <class Real>
void SplitMatrix<Real>::reserve_on_host() {
  const Index n = size();
  band_.reserve(stride_ * offsets_.size());
  for (std::size_t k = 0; k < offsets_.size(); ++k) std::fill_n(band_.host() + k * stride_ + n, stride_ - n, Real{0});
  if (!symmetric_) upper_band_.shape(band_.size());
  row_sum_.reserve(n);
  inverse_diagonal_.reserve(n);
}

template <class Real>
void SplitMatrix<Real>::publish() {
  for (Mirrored<Real> *array : {&band_, &upper_band_, &row_sum_, &inverse_diagonal_}) array->publish();
  log_flops(6 * triangle_entries());
}

// The following return whether the rows of this rank are mild.

template <class Real>
bool SplitMatrix<Real>::store_by_kernels(const ResidentRows &source, double scale, Diagonal diagonal) {
  RowsToStore scaled{source.own(), source.ghosts(), {}, {}, scale};
  if (numbering_) {
    scaled.order = {numbering_->order.data()};
    scaled.place = {numbering_->place.data()};
  }
  band_.zeros(stride_ * offsets_.size());
  if (!symmetric_) upper_band_.zeros(band_.size());

  Buffer<Index> lower_length(exec_), upper_length(exec_);
  lower_length.reserve(size());
  upper_length.reserve(size());
  CountSliced<Real> count{};
  count.source = scaled;
  count.target = rows();
  count.lower = lower_length;
  count.upper = upper_length;
  const std::array<double, 2> sliced = sums_of(exec_, count, size());
  lower_.shape(lower_length, size(), static_cast<std::size_t>(sliced[0]));
  upper_.shape(upper_length, size(), static_cast<std::size_t>(sliced[1]));

  StoreRows<Real> fill{};
  fill.source = scaled;
  fill.diagonal = diagonal_writer(Side::Executor, source.holds_row_sums, diagonal);
  fill.target = rows();
  fill.first_colour_end = numbering_ ? numbering_->colour_start.host()[1] : size();
  exec_.log_flops(6 * triangle_entries());
  return sums_of(exec_, fill, size())[0] == 0;
}

template <class Real>
bool SplitMatrix<Real>::store_on_host(const RowSource &source, const Weighting &weighting, Diagonal diagonal,
                                      const std::vector<double> &fixed_ghost) {
  reserve_on_host();
  const bool is_mild =
      fill_on_host({source, weighting, diagonal_writer(Side::Host, source.holds_row_sums, diagonal), fixed_ghost});
  publish();
  return is_mild;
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
  inverse_diagonal_.publish();
}

template <class Real>
GalerkinTarget<Real> SplitMatrix<Real>::as_target() {
  for (Mirrored<Real> *values : {&band_, &upper_band_, &lower_.values(), &upper_.values()}) values->modify();
  const Places place{numbering_ ? numbering_->place.data() : nullptr};
  return {rows(), diagonal_writer(Side::Executor, true, Diagonal::Dominant), place};
}

template void SplitMatrix<float>::store(const Rows &, const RowSample &, const Weighting &, Diagonal);
template bool SplitMatrix<float>::refill(const RowSource &, const Weighting &);
template void SplitMatrix<float>::shape(const Layout &, const RowSample &, bool);
template std::vector<double> SplitMatrix<float>::store_boundary(const Rows &, const Weighting &);
template void SplitMatrix<float>::reserve_on_host();
template void SplitMatrix<float>::publish();
template GalerkinTarget<float> SplitMatrix<float>::as_target();
template void SplitMatrix<double>::store(const Rows &, const RowSample &, const Weighting &, Diagonal);
template bool SplitMatrix<double>::refill(const RowSource &, const Weighting &);
template void SplitMatrix<double>::shape(const Layout &, const RowSample &, bool);
template std::vector<double> SplitMatrix<double>::store_boundary(const Rows &, const Weighting &);
template void SplitMatrix<double>::reserve_on_host();
template void SplitMatrix<double>::publish();
template GalerkinTarget<double> SplitMatrix<double>::as_target();

}  // namespace dpcg
