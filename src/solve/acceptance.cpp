#include "solve/acceptance.hpp"

#include <cmath>

#include "solve/audit.hpp"

namespace dpcg {

template <class Real>
bool Acceptance<Real>::is_claimed(double monitored) const {
  const Criterion &criterion = state.criterion;
  if (state.test.norm_type() == KSP_NORM_NONE || monitored > criterion.limits().target) return false;
  return !criterion.applies() || (residual_.distance() <= next_claim_ &&
                                  criterion.accepts_scaled(residual_.norms(), residual_.progress.at_floor()));
}

template <class Real>
bool Acceptance<Real>::is_right() {
  // A flow through a poor conductor can be far smaller than the residual that the tolerance allows beside it. Each
  // region is then balanced by itself, unless it is so near that a few more iterations will do.
  constexpr double near = 10;
  constexpr int most_iterations = 3;
  const Criterion &criterion = state.criterion;
  if (is_at_rounding()) return true;
  if (!criterion.accepts_scaled(residual_.norms(), residual_.progress.at_floor())) return false;
  const double excess = excess_imbalance();
  if (!is_beyond_help() && !state.level_is_noise && !has_small_error()) return false;
  if (excess <= 1) return true;
  if (excess < near && !state.test.is_last(state.iteration + 1) && ++unbalanced_ <= most_iterations) return false;
  const bool exact = a.has_entries() || a.matches(system.matrix(), system.transposed());
  if (!exact || !hierarchy.regions().any()) return true;
  balance_regions();
  return residual_.norms().plain <= criterion.limits().target &&
         criterion.accepts_scaled(residual_.norms(), residual_.progress.at_floor());
}

/// The imbalance as a multiple of what is tolerated, or a bound on that if it is at most one.
template <class Real>
double Acceptance<Real>::excess_imbalance() {
  if (!hierarchy.has_adaptive_space()) return 0;
  const double tolerated = state.criterion.tolerated_imbalance();
  // In a sealed domain the flow is the 1-norm of b, so the 2-norms give a bound for free.
  const bool sealed = a.matrix()->sealed() && a.form().is_plain();
  const double bound = std::sqrt(a.domain().layout.global_size()) * residual_.distance() / tolerated;
  if (sealed && bound <= 1) return bound;
  if (hierarchy.reduced() != nullptr && !a.form().has_fixed_rows)
    if (const double most = bound_on_imbalance(exec, a, system) / tolerated; most <= 1) return most;
  return imbalance(exec, a, system) / tolerated;
}

/// The scaled residual that the last digit of x causes. Zero if that is not known.
template <class Real>
double Acceptance<Real>::rounding_of_solution() const {
  return a.has_entries() ? 2e-16 * residual_.last_true().solution : 0;
}

/// Whether x is as good as its digits allow.
template <class Real>
bool Acceptance<Real>::is_at_rounding() const {
  return residual_.norms().plain == 0 || (a.has_entries() && residual_.norms().scaled <= rounding_of_solution());
}

/// Once the true residual has stopped falling for want of digits in x, what is left of the error cannot be helped. Well
/// above those digits, single precision may be to blame instead.
template <class Real>
bool Acceptance<Real>::is_beyond_help() const {
  constexpr double near = 30;
  const Progress &progress = residual_.progress;
  if (progress.at_floor()) return true;
  if (!progress.disappointed()) return false;
  return std::is_same_v<Real, double> || residual_.norms().scaled < near * rounding_of_solution();
}

/// The last step of CG has taken away most of the error, and the next would be shorter by the rate of convergence. That
/// estimate costs nothing. If the error is too large, the next claim has to wait.
template <class Real>
bool Acceptance<Real>::has_small_error() {
  const double tolerated = state.criterion.tolerated_error(residual_.last_true().solution);
  const auto excess = [&](double error) { return error == 0 ? 0 : error / tolerated; };
  const double rate = residual_.progress.rate();
  const bool stepped = iteration.has_stepped();
  const double step = excess(stepped ? iteration.last_step_norm() : iteration.first_step_norm());
  const double by_step = stepped ? rate * step : step;
  const double error = stepped ? std::max(by_step, excess(error_by_residual(step))) : by_step;
  if (error <= 1) return true;
  // In a fast solve one step takes away a little rounding, but may well raise the residual as it does. That is allowed
  // for once, since each claim can cost CG its directions.
  constexpr double safely = 0.25;
  const bool is_soon_mended = by_step <= 1 && error * rate < safely && !last_doubt_;
  if (!is_soon_mended) next_claim_ = residual_.distance() * fall_to_mend(error);
  last_doubt_ = Doubt{residual_.distance(), error};
  return false;
}

/// The factor by which the residual is to fall before the next claim, for an error of this multiple of the tolerated.
template <class Real>
double Acceptance<Real>::fall_to_mend(double error) const {
  // The error falls a little faster than the residual, since the true residual has just shown what rounding had hidden.
  constexpr double lag = 0.8;
  const double fall = std::max(std::pow(error, -lag), 1e-2);
  // Each true residual brings fresh rounding. Near the floor, an error that has not followed the residual is likely
  // made of that. Further claims would only renew it, so the next waits for the floor.
  constexpr double clearly = 4, near = 1e-5;
  const bool is_stuck =
      last_doubt_ && clearly * residual_.distance() < last_doubt_->distance && 2 * error > last_doubt_->error;
  const double to_floor = rounding_of_solution() / (2 * residual_.norms().scaled);
  return is_stuck && to_floor > near ? std::min(fall, to_floor) : fall;
}

/// GCR takes short steps on a plateau too, and no step sees the rounding that the recurrence has missed. Where either
/// may matter, the true residual tells the error. `step` is the last, as a multiple of the tolerated error.
template <class Real>
double Acceptance<Real>::error_by_residual(double step) {
  if (!a.is_symmetric()) return a.has_entries() ? iteration.preconditioned_norm(false) : 0;
  if (a.has_entries() && hierarchy.has_adaptive_space()) return smooth_error(step);
  if (!state.criterion.minds_rounding(std::numeric_limits<Real>::epsilon() * hierarchy.softness())) return 0;
  // A stand-in may have another scale than the operator, which the step length of CG makes up for.
  const double length = a.has_entries() ? 1 : iteration.last_step_length();
  return length * iteration.preconditioned_norm(false);
}

/// CG may not yet have come to the smoothest errors: if some part is tied very weakly, if its steps were long to the
/// last, or if the levels coarsen slowly. Zero in any other case.
template <class Real>
double Acceptance<Real>::smooth_error(double step) {
  constexpr double long_step = 3;
  const Criterion &criterion = state.criterion;
  const double softness = hierarchy.softness();
  const bool is_soft = criterion.minds_rounding(std::numeric_limits<float>::epsilon() * softness);
  if (!is_soft && !(step > long_step) && !hierarchy.coarsens_slowly()) return 0;
  // The rounding of the true residual gives a correction too, which no iteration takes away. Where that matters by
  // itself, the solve goes on to its floor.
  constexpr double roundings = 30;
  const double rounding = std::numeric_limits<double>::epsilon() * softness;
  const double noise = criterion.minds_rounding(rounding) ? 0 : roundings * rounding * residual_.last_true().solution;
  return criterion.level_weight() * std::max(iteration.coarse_correction_norm() - noise, 0.0);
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
