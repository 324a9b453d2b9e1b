#include "spaces/aggregate_space.hpp"

#include "exec/listed.hpp"
#include "exec/scalars.hpp"
#include "spaces/galerkin.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
AggregateSpace<Real>::AggregateSpace(const SplitMatrix<Real> &matrix, Aggregates aggregates, bool resistive,
                                     System<Real> *system)
    : Space<Real>(Layout(matrix.comm(), aggregates.count)),
      matrix_(matrix),
      exec_(matrix.executor()),
      aggregates_(std::move(aggregates)),
      resistive_(resistive),
      of_rows_(exec_, aggregates_.label.data(), matrix.domain().reach, aggregates_.count, aggregates_.adaptive) {
  const Logged logged(Event::Galerkin);
  aggregates_.label.publish();
  if (!exec_.on_host()) of_rows_.list_members();  // the first restriction may be recorded
  std::optional<Buffer<Index>> label =
      system != nullptr ? system->labels_of_unknowns(aggregates_.label.data()) : std::nullopt;
  if (!label) return;
  const Index *kept = label_of_unknowns_.emplace(std::move(*label));
  of_unknowns_.emplace(exec_, kept, system->op().domain().reach, aggregates_.count, aggregates_.blocks.has_value());
}

template <class Real>
std::unique_ptr<Rows> AggregateSpace<Real>::galerkin(bool keep_image) {
  const Logged logged(Event::Galerkin);
  routes_.reset();
  const Layout &coarse = this->columns();
  Crossings crossings = find_crossings(coarse);
  std::unique_ptr<Rows> result = exec_.sets_up_by_kernels && aggregates_.adaptive ? resident_galerkin(coarse, crossings)
                                                                                  : galerkin_on_host(coarse, crossings);
  result->holds_row_sums = true;
  result->unsymmetric = !matrix_.symmetric();
  if (keep_image) store_image(coarse, crossings.ghost_label);
  return result;
}

template <class Real>
AggregateLinks<Real> AggregateSpace<Real>::links() {
  of_rows_.list_members();
  return {matrix_.rows(), aggregates_.label.data(), of_rows_.start(), of_rows_.member(),
          inner_resistance(matrix_, aggregates_, Side::Executor)};
}

/// The direction of these couplings is not known, so their paths count as whole.
template <class Real>
typename AggregateSpace<Real>::Resistances AggregateSpace<Real>::boundary_resistances() const {
  const Boundary<Real> &boundary = matrix_.boundary();
  Resistances result;
  result.own = values_at(exec_, boundary.view().row, boundary.rows(), matrix_.inverse_diagonal());
  for (double &inverse : result.own) inverse *= aggregates_.depth;
  result.ghost = boundary.halo()->fetch_entries(matrix_.inverse_diagonal(), aggregates_.depth);
  return result;
}

template <class Real>
typename AggregateSpace<Real>::Crossings AggregateSpace<Real>::find_crossings(const Layout &coarse) const {
  const Boundary<Real> &boundary = matrix_.boundary();
  const Halo *halo = boundary.halo();
  if (halo == nullptr) return {};
  const Index *label = aggregates_.label.data();
  Crossings result;
  result.ghost_label = halo->fetch_entries(label);
  for (Index ghost = 0; ghost < halo->size(); ++ghost)
    if (result.ghost_label[ghost] >= 0)
      result.ghost_label[ghost] += static_cast<double>(coarse.start(matrix_.domain().layout.owner(halo->ids()[ghost])));
  const std::vector<double> own_label = values_at(exec_, boundary.view().row, boundary.rows(), label);
  const BoundaryRows<Real> rows = boundary.view(Side::Host);
  const Resistances inner = resistive_ ? boundary_resistances() : Resistances();
  result.couplings.reserve(boundary.entries());
  for (Index b = 0; b < boundary.rows(); ++b) {
    const auto g = static_cast<Index>(own_label[b]);
    if (g < 0) continue;
    rows.entries(b, [&](Index ghost, double value) {
      const double a = resistive_ ? InnerResistance<Real>::in_series(value, inner.own[b] + inner.ghost[ghost]) : value;
      const auto h = static_cast<PetscInt>(result.ghost_label[ghost]);
      if (h < 0) result.grounded[g] -= a;
      if (h >= 0) result.couplings.push_back({g, h, a});
    });
  }
  return result;
}

template <class Real>
std::unique_ptr<Rows> AggregateSpace<Real>::galerkin_on_host(const Layout &coarse, Crossings &crossings) const {
  // From a device they come now, before threads read them.
  matrix_.rows(Side::Host);
  aggregates_.label.host();
  aggregates_.detour.host();
  std::vector<double> grounded(aggregates_.count);
  for (const auto &[g, value] : crossings.grounded) grounded[g] = value;
  Csr own = has_regular_galerkin(matrix_, aggregates_) ? galerkin_by_bands(matrix_, aggregates_, grounded)
                                                       : galerkin_by_windows(matrix_, aggregates_, grounded);
  Csr others = crossings.couplings.empty() ? Csr() : compress(std::move(crossings.couplings), aggregates_.count);
  log_flops(2 * matrix_.triangle_entries());
  return std::make_unique<StoredRows>(coarse, coarse, std::move(own), std::move(others));
}

template <class Real>
std::unique_ptr<Rows> AggregateSpace<Real>::resident_galerkin(const Layout &coarse, Crossings &crossings) {
  std::vector<Index> rows;
  std::vector<double> values;
  for (const auto &[g, value] : crossings.grounded) {
    rows.push_back(g);
    values.push_back(value);
  }
  Buffer<double> grounded(exec_);
  grounded.shape(aggregates_.count);
  add_at(exec_, rows, values, grounded.data());
  auto result = std::make_unique<ResidentRows>(exec_, coarse, coarse);
  galerkin_by_kernels(links(), grounded, *result);
  result->set_ghosts(std::move(crossings.couplings));
  exec_.log_flops(2 * matrix_.triangle_entries());
  return result;
}

template <class Real>
void AggregateSpace<Real>::store_image(const Layout &coarse, const std::vector<double> &ghost_label) {
  const SplitRows<Real> a = matrix_.rows(Side::Host);
  const Index *label = aggregates_.label.host();
  const PetscInt first_row = matrix_.domain().layout.first();
  const auto column_of = [&](Index i) { return label[i] < 0 ? -1 : coarse.first() + label[i]; };
  std::vector<Entry> entries;
  const auto add = [&](Index i, PetscInt column, double value) {
    if (column >= 0 && value != 0) entries.push_back({first_row + i, column, value});
  };
  const auto couple = [&](Index i, PetscInt column, double value) {
    if (column == column_of(i)) return;
    add(i, column, value);
    add(i, column_of(i), -value);
  };
  for (Index i = 0; i < matrix_.size(); ++i) {
    add(i, column_of(i), a.row_sum[i]);
    a.entries(i, [&](Index j, Real value) { couple(i, column_of(j), value); });
  }
  matrix_.boundary().each(
      [&](Index i, Index ghost, Real value) { couple(i, static_cast<PetscInt>(ghost_label[ghost]), value); });
  this->image_ =
      std::make_unique<GeneralMatrix<Real>>(exec_, StoredRows(matrix_.domain().layout, coarse, std::move(entries)));
}

template <class Real>
bool AggregateSpace<Real>::refresh_galerkin(SplitMatrix<Real> &galerkin) {
  const bool own_block_fits = refresh_own_block(galerkin);
  const bool crossings_fit = matrix_.boundary().halo() == nullptr || refresh_crossings(galerkin);
  return matrix_.comm().all(own_block_fits && crossings_fit);
}

template <class Real>
bool AggregateSpace<Real>::refresh_own_block(SplitMatrix<Real> &galerkin) {
  if (GalerkinRoutes<Real>::apply_to(matrix_)) {
    if (!routes_) routes_.emplace(matrix_, aggregates_, galerkin);
    return routes_->refresh();
  }
  RefreshLinks<Real> kernel{};
  kernel.target = galerkin.as_target();
  kernel.links = links();
  return sums_of(exec_, kernel, aggregates_.count)[0] == 0;
}

/// They are few, so they are found and stored anew.
template <class Real>
bool AggregateSpace<Real>::refresh_crossings(SplitMatrix<Real> &galerkin) const {
  const Layout &coarse = this->columns();
  Crossings crossings = find_crossings(coarse);
  const StoredRows others(coarse, coarse, Csr(), compress(std::move(crossings.couplings), aggregates_.count));
  if (!galerkin.boundary().fits(others)) return false;
  galerkin.refresh_boundary(others);

  std::vector<Index> places;
  std::vector<double> values;
  for (const auto &[g, value] : crossings.grounded) {
    places.push_back(stored_place(galerkin.numbering(), g));
    values.push_back(value);
  }
  RefreshDiagonals<Real> kernel{};
  kernel.target = galerkin.as_target();
  add_at(exec_, places, values, kernel.target.diagonal.row_sum);
  Buffer<Index> grounded(exec_);
  grounded.assign(places);
  kernel.listed.row = grounded;
  const double wild = sums_of(exec_, kernel, static_cast<Index>(places.size()))[0];
  kernel.listed = galerkin.boundary().view();
  return wild + sums_of(exec_, kernel, galerkin.boundary().rows())[0] == 0;
}

template class AggregateSpace<float>;
template class AggregateSpace<double>;

}  // namespace dpcg
