#include "hierarchy/hierarchy.hpp"

#include <limits>

#include "aggregation/patch.hpp"
#include "first_level/pc_first_level.hpp"
#include "hierarchy/description.hpp"
#include "hierarchy/patched_smoother.hpp"
#include "spaces/make_space.hpp"
#include "support/log.hpp"

namespace dpcg {

template <class Real>
Hierarchy<Real>::Hierarchy(Executor &exec, bool standalone) : exec_(exec), a_(exec, !standalone), drift_(exec) {}

template <class Real>
bool Hierarchy<Real>::Form::operator==(const Form &other) const {
  return offsets == other.offsets && arrangement == other.arrangement && is_symmetric == other.is_symmetric &&
         is_resistive == other.is_resistive && may_be_kept == other.may_be_kept;
}

template <class Real>
template <class Value>
void Hierarchy<Real>::learn(Value Facts::*fact, Value value) {
  premises_.facts.*fact = value;
  plan_ = premises_.plan();
}

template <class Real>
void Hierarchy<Real>::store(Premises premises, std::optional<Intake> intake) {
  premises_ = std::move(premises);
  is_refilled_ = false;
  a_.assign(premises_.request.amat, std::move(intake), premises_.safeguards.exact_row_sums);
  learn(&Facts::hides_noise, a_.has_system() && a_.entries().hides_noise());
}

template <class Real>
bool Hierarchy<Real>::refill(const Request &request) {
  premises_.request = request;
  is_refilled_ = true;
  return a_.refill();
}

template <class Real>
void Hierarchy<Real>::coarsen(bool tries_to_lag) {
  premises_.require_feasible();
  regions_.reset();
  calibrated_ = false;
  const bool same_unknowns = a_.finest().eliminate(examine_matrix());
  const Form form = present_form();
  const bool same_form = std::exchange(form_, form) == form && same_unknowns;

  const bool same_pattern = premises_.request.same_pattern;
  has_old_levels_ = same_pattern && tries_to_lag && levels_still_fit(same_form);
  kept_aggregates_ = has_old_levels_ || (same_pattern && aggregates_still_fit(same_form));
  if (has_old_levels_) {
    keep_levels();
    ++lags_;
  } else if (kept_aggregates_) {
    refresh();
    ++refreshes_;
  } else {
    drift_.forget();
    if (form.may_be_kept && premises_.request.keeping == Keeping::IfUnmoved) drift_.note(a_.entries(), a_.form().scale);
    level_.reset();
    build(new_space());
    ++builds_;
  }
  if (plan_.may_lag && !has_old_levels_) {
    drift_.note(a_.entries(), a_.form().scale);
    drift_.note_ties(a_.entries());
  }
  if (a_.has_system()) a_.system()->end_set_up();
}

/// Returns the colours if the plan is for a checkerboard.
template <class Real>
std::optional<Checkerboard> Hierarchy<Real>::examine_matrix() {
  const auto relies_on_network = [&] { return plan_.is_resistive || plan_.system == SystemKind::Checkerboard; };
  if (!relies_on_network()) return std::nullopt;
  const SplitMatrix<Real> &matrix = a_.entries();
  learn(&Facts::any_rank_has_grid, matrix.comm().any(matrix.grid().has_value()));
  if (relies_on_network()) learn(&Facts::is_network, matrix.is_network());
  if (plan_.system != SystemKind::Checkerboard) return std::nullopt;
  std::optional<Checkerboard> colours = find_checkerboard(matrix);
  learn(&Facts::is_checkerboard, colours.has_value());
  return colours;
}

template <class Real>
typename Hierarchy<Real>::Form Hierarchy<Real>::present_form() const {
  if (!a_.has_system()) return {};
  return {a_.finest().matrix().offsets(), a_.application_side().arrangement, plan_.is_symmetric, plan_.is_resistive,
          plan_.refresh != Refresh::Nothing};
}

template <class Real>
bool Hierarchy<Real>::levels_still_fit(bool same_form) {
  if (!plan_.may_lag || !level_) return false;
  const SplitMatrix<Real> &matrix = a_.entries();
  return matrix.comm().all(same_form && drift_.is_unmoved(matrix, a_.form().scale) && drift_.has_same_ties(matrix));
}

/// Only the smoother follows the new values.
template <class Real>
void Hierarchy<Real>::keep_levels() {
  const Logged logged(Event::Refresh);
  learn(&Facts::vectors, level_->parts().space->vectors());
  learn(&Facts::remote_weight, remote_weight_);
  level_->parts().first->refresh();
}

template <class Real>
bool Hierarchy<Real>::aggregates_still_fit(bool same_form) {
  const Keeping keeping = premises_.request.keeping;
  if (plan_.refresh == Refresh::Nothing || keeping == Keeping::Never || !level_) return false;
  const bool fit = same_form && (keeping == Keeping::Always || drift_.is_unmoved(a_.entries(), a_.form().scale));
  return a_.domain().layout.comm().all(fit);
}

/// The new values go into the patterns of all levels where they can. Otherwise only the finest aggregates stay.
template <class Real>
void Hierarchy<Real>::refresh() {
  const Logged logged(Event::Refresh);
  learn(&Facts::vectors, level_->parts().space->vectors());
  if (plan_.refresh == Refresh::AllLevels && level_->refresh()) {
    learn(&Facts::remote_weight, remote_weight_);
    return;
  }
  std::unique_ptr<Space<Real>> space = level_->take_space();
  level_.reset();
  build(std::move(space));
}

/// The preconditioner is built around the system, whatever the operator of the iteration is.
template <class Real>
Operator<Real> &Hierarchy<Real>::operator_of_levels() {
  return a_.has_system() ? a_.system()->op() : a_.op();
}

/// Null for no deflation.
template <class Real>
std::unique_ptr<Space<Real>> Hierarchy<Real>::new_space() {
  SpacePlan space;
  space.settings = premises_.request.space;
  space.settings.kind = plan_.space;
  const GridEvidence evidence = a_.has_system() ? grid_evidence(a_.entries()) : GridEvidence();
  geometry_ = find_geometry(a_.domain().layout, premises_.request.space, evidence);
  space.geometry = geometry_;
  const std::optional<Grid> grid = space.settings.grid.empty() ? evidence.grid : geometry_.box;
  if (grid && plan_.aggregation == Aggregation::Blocks) space.lattice = Lattice{*grid, {}};
  space.finest = true;
  space.resistive = plan_.is_resistive;
  space.flexible = plan_.is_flexible;
  space.aggregation = plan_.aggregation;
  if (!a_.has_system() && plan_.space != SpaceKind::None) a_.probe();
  return make_space(exec_, operator_of_levels(), a_.system(), space);
}

template <class Real>
void Hierarchy<Real>::build(std::unique_ptr<Space<Real>> space) {
  typename Level<Real>::Parts parts;
  if (space) {
    learn(&Facts::vectors, space->vectors());
    parts.coarse = make_coarse_solver(exec_, *space, coarse_plan(), plan_.variant == Variant::Def1);
  }
  remote_weight_ = plan_.span == Span::Local ? remote_weight(a_.entries()) : 0;
  learn(&Facts::remote_weight, remote_weight_);
  parts.a = &operator_of_levels();
  parts.first = make_first_level();
  parts.space = std::move(space);
  parts.variant = plan_.variant;
  parts.finest = true;
  level_.emplace(exec_, std::move(parts));
}

template <class Real>
CoarsePlan Hierarchy<Real>::coarse_plan() const {
  CoarsePlan coarse;
  coarse.kind = plan_.coarse;
  coarse.descent.is_flexible = plan_.is_flexible;
  coarse.descent.is_resistive = plan_.is_resistive;
  coarse.ksp = premises_.request.coarse_ksp;
  if (plan_.is_factored()) coarse.order = premises_.safeguards.elimination_order;
  if (plan_.aggregation != Aggregation::SingleRows && plan_.aggregation != Aggregation::Contraction)
    coarse.finer_rows = static_cast<double>(a_.domain().layout.global_size());
  return coarse;
}

template <class Real>
std::unique_ptr<FirstLevel<Real>> Hierarchy<Real>::make_first_level() {
  if (plan_.smoother == SmootherKind::Pc)
    return std::make_unique<PcFirstLevel<Real>>(exec_, operator_of_levels(), a_.application_side(),
                                                premises_.request.first, !premises_.safeguards.exact_row_sums);
  std::unique_ptr<FirstLevel<Real>> smoother = a_.system()->make_smoother(plan_.series_order, plan_.span);
  std::optional<Aggregates> patch = plan_.seeks_patch ? find_patch(a_.entries()) : std::nullopt;
  if (!patch) return smoother;
  return std::make_unique<PatchedSmoother<Real>>(a_.entries(), std::move(smoother), std::move(*patch));
}

template <class Real>
void Hierarchy<Real>::prepare(bool transposed) {
  a_.set_transposed(transposed);
  if (!std::exchange(calibrated_, true)) recalibrate();
}

template <class Real>
bool Hierarchy<Real>::recalibrate() {
  bool changed = false;
  if (plan_.iteration != IterationKind::None) {
    changed = a_.probe();
    a_.probe_diagonal();
    learn(&Facts::seems_symmetric, a_.seems_symmetric());
  }
  const bool adds_a_correction = plan_.space != SpaceKind::None && plan_.variant != Variant::Def1;
  const bool size_matters = std::is_same_v<Real, float> || adds_a_correction;
  return level_->parts().first->calibrate(size_matters) || changed;
}

template <class Real>
double Hierarchy<Real>::softness() const {
  if (!plan_.is_adaptive()) return std::numeric_limits<double>::infinity();
  const double resistance = level_->greatest_resistance();
  return a_.form().greatest_diagonal * a_.domain().layout.comm().max(resistance);
}

template <class Real>
bool Hierarchy<Real>::has_doubtful_factors() const {
  return plan_.is_factored() && a_.domain().layout.comm().any(level_->parts().coarse->is_doubtful());
}

template <class Real>
Regions<Real> &Hierarchy<Real>::regions() {
  if (!regions_) regions_.emplace(a_.entries());
  return *regions_;
}

template <class Real>
std::vector<std::string> Hierarchy<Real>::describe() const {
  std::vector<std::string> lines = describe_set_up(exec_, plan_, a_, geometry_, *level_);
  lines.push_back(text("set-ups: ", builds_ + refreshes_, ", of which ", refreshes_, " kept the aggregates"));
  if (lags_ > 0) lines.push_back(text("new values that kept the coarse levels: ", lags_));
  if (is_refilled_) lines.emplace_back("the present values were stored without a survey");
  if (has_old_levels_) lines.emplace_back("the coarse levels are those of earlier values");
  return lines;
}

template class Hierarchy<float>;
template class Hierarchy<double>;

}  // namespace dpcg
