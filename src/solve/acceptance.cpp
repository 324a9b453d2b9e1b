#include "solve/acceptance.hpp"

#include <cmath>

#include "solve/audit.hpp"

namespace dpcg {
namespace {

/// A round lowers the natural norm by this factor at least.
constexpr double shortest_round = 0.1;

/// Where a slow error may hide from a short solve, this is added to the condition number that the solve has shown. The
/// error then exceeded the estimate in 1% of solves, as it does on networks.
constexpr double hidden_condition = 20;

}  // namespace

template <class Real>
bool Acceptance<Real>::meets_tolerance(double monitored) const {
  const Criterion &criterion = state.criterion;
  if (state.test.norm_type() == KSP_NORM_NONE || monitored > criterion.limits().target) return false;
  if (!criterion.applies() || criterion.accepts_scaled(residual_.norms(), false)) return true;
  return has_true_scale() && criterion.is_far_from_scaled(residual_.norms());
}

/// Whether B r is near the error. Any other preconditioner may have another scale than the operator, or be blind.
template <class Real>
bool Acceptance<Real>::has_true_scale() const {
  return a.has_entries() && plan().is_adaptive();
}

/// Aggregates have a proven rate only on symmetric, dominant rows.
template <class Real>
bool Acceptance<Real>::may_hide_errors() const {
  const bool is_network = a.is_symmetric() && a.form().dominance < 1 + most_noise;
  return has_true_scale() && !is_network && !plan().is_factored();
}

/// How many times B r the error may be. CG removes the slowest modes, and its pace shows what is left. But it has not
/// seen the rounding that parts a true residual from the recurrence, and that holds every mode.
template <class Real>
double Acceptance<Real>::amplification() const {
  // The length of a step makes up for a wrong scale. The slowest mode of such a preconditioner would turn even the
  // rounding of x into an error.
  if (!has_true_scale()) return state.pace.condition() * (iteration.has_stepped() ? iteration.step_length() : 1);
  const double of_slowest_mode = residual_.has_parted() ? state.lanczos.norm_of_inverse() : 0;
  return std::max(state.pace.condition(), of_slowest_mode) + (may_hide_errors() ? hidden_condition : 0);
}

template <class Real>
bool Acceptance<Real>::is_claimed(double monitored) const {
  if (state.pace.fall() <= useful_fall_) return true;
  return meets_tolerance(monitored) && residual_.distance() <= next_claim_;
}

/// The stored matrix lacks the rounding in the application's row sums, which can outweigh the weakest ties.
template <class Real>
void Acceptance<Real>::begin() {
  if (!state.criterion.applies() || !plan().is_adaptive()) return;
  useful_fall_ =
      std::min(std::numeric_limits<double>::epsilon() * hierarchy.softness(), shortest_round) * shortest_round;
}

template <class Real>
Finding Acceptance<Real>::review() {
  const Criterion &criterion = state.criterion;
  const bool is_small = meets_tolerance(residual_.monitored_norm());
  if (residual_.norms().plain == 0 || (is_small && !criterion.applies())) return Finding::Right;
  const bool ended_round = residual_.disappointed() || state.pace.fall() <= useful_fall_;
  if (!is_small && !ended_round) return Finding::Short;
  if (hierarchy.lags()) return Finding::Short;  // its estimate would be of another matrix

  const bool at_floor = residual_.is_at_floor();
  const double excess = is_small && !at_floor ? excess_imbalance() : 0;  // while r is as it was
  const double error = estimate_error();
  const double tolerated = at_floor ? criterion.tolerated_error(residual_.last_true()) : tolerated_above_floor(error);
  if (error <= tolerated && is_small) return is_balanced(excess) ? Finding::Right : Finding::Short;
  if (error <= tolerated && at_floor && (residual_.is_stuck() || residual_.is_out_of_reach())) return Finding::AtFloor;
  progress_.note(error, residual_.distance(), ended_round);
  if (progress_.has_stalled() || (error > tolerated && is_beyond_single())) return Finding::Stalled;
  plan_round(error, tolerated, at_floor);
  return Finding::Short;
}

template <class Real>
double Acceptance<Real>::tolerated_above_floor(double error) const {
  const Criterion &criterion = state.criterion;
  const Audit &audit = residual_.last_true();
  const bool is_alone = meets_tolerance(audit.residual.plain) && !criterion.accepts_scaled(audit.residual, false);
  double tolerated = is_alone ? criterion.tolerated_error_alone(audit) : criterion.tolerated_error(audit);
  // The slower such a solve is, the more can hide: up to the condition number once more.
  if (may_hide_errors()) tolerated = std::min(tolerated, criterion.gross_error(audit) / amplification());
  // If the correction may miss a part of the error, only the floor vouches for x. Each round goes two digits nearer.
  const bool is_blind = a.form().is_doubtful && !plan().is_factored();
  return is_blind ? std::min(tolerated, shortest_round * shortest_round * error) : tolerated;
}

/// Where its rounding outweighs the weakest ties, single precision can do harm.
template <class Real>
bool Acceptance<Real>::is_beyond_single() const {
  return std::is_same_v<Real, float> && state.error > 1 && plan().is_adaptive() &&
         std::numeric_limits<Real>::epsilon() * hierarchy.softness() > 1;
}

/// A round is to take away the excess of the error, or at the floor to show whether the residual can still fall. If the
/// last has gained far less than its recurrence, so will the next, and more steps would be wasted.
template <class Real>
void Acceptance<Real>::plan_round(double error, double tolerated, bool at_floor) {
  const double needed = error > tolerated && tolerated > 0 ? tolerated / error : 1;
  const double gained = error / std::exchange(last_error_, error);
  // After a true residual, the error falls sooner than the residual does.
  if (state.criterion.applies()) next_claim_ = 2 * needed * residual_.distance();
  const bool fell_short = gained < INFINITY && shortest_round * gained > state.pace.fall();
  if (fell_short) useful_fall_ = std::min(gained, 1.0) * shortest_round;
  if (at_floor && residual_.disappointed()) useful_fall_ = std::max(useful_fall_, shortest_round * needed);
}

/// B r is not wasted: it is the next step's direction.
template <class Real>
double Acceptance<Real>::estimate_error() {
  const bool has_scale = has_true_scale() || iteration.has_stepped();
  const double correction = has_scale ? iteration.preconditioned_norm(false) : iteration.first_step_norm();
  const double error = amplification() * correction;
  state.error = error > 0 ? error / state.criterion.size_of(residual_.last_true()) : 0;
  state.has_a_digit = state.error < 1;
  return error;
}

/// B b is the correction of a zero guess. A single held cell can set the level of all others, which it does not show.
template <class Real>
bool Acceptance<Real>::finds_overgrowth() {
  constexpr double far_larger = 1e5;
  if (!has_true_scale()) return false;
  const double size = state.criterion.size_of(residual_.last_true());
  const double rhs = system.load_rhs();
  if (rhs == 0) return false;
  iteration.load(rhs);
  const double explained = iteration.preconditioned_norm(false);
  iteration.forget_directions();
  return size > far_larger * explained;
}

/// A flow through a poor conductor can be far smaller than the residual that the tolerance allows beside it. Each
/// region is then balanced by itself, unless it is so near that a few more iterations will do.
template <class Real>
bool Acceptance<Real>::is_balanced(double excess) {
  constexpr double near = 10;
  constexpr int most_iterations = 3;
  if (excess <= 1) return true;
  if (excess < near && !state.test.is_last(state.iteration + 1) && ++unbalanced_ <= most_iterations) return false;
  const bool exact = a.has_entries() || a.matches(system.matrix(), system.transposed());
  if (!exact || !hierarchy.regions().any()) return true;
  const std::optional<double> error = state.error;
  balance_regions();
  state.error = error;
  return meets_tolerance(residual_.norms().plain);
}

/// The imbalance as a multiple of what is tolerated, or a bound on that if it is at most one.
template <class Real>
double Acceptance<Real>::excess_imbalance() {
  if (!plan().is_adaptive()) return 0;
  const double tolerated = state.criterion.tolerated_imbalance();
  // In a sealed domain the flow is the 1-norm of b, so the 2-norms give a bound for free.
  const bool sealed = a.is_sealed() && a.form().is_plain();
  const double bound = std::sqrt(a.domain().layout.global_size()) * residual_.distance() / tolerated;
  if (sealed && bound <= 1) return bound;
  if (plan().system == SystemKind::Checkerboard && !a.form().has_fixed_rows)
    if (const double most = bound_on_imbalance(exec, a, system) / tolerated; most <= 1) return most;
  return imbalance(exec, a, system) / tolerated;
}

template <class Real>
void Acceptance<Real>::balance_regions() {
  const double before = system.residual();
  const double unit = a.scale() * before;
  hierarchy.regions().balance(1 / before, a.weight(), system.r.read(), unit, system.solution());
  system.remove_null_space();
  residual_.load(system.residual());
  iteration.forget_directions();
  state.best.corrected(before, residual_.norms().plain);
}

template class Acceptance<float>;
template class Acceptance<double>;

}  // namespace dpcg
