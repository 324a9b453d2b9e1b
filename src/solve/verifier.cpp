#include "solve/verifier.hpp"

#include <cmath>

#include "solve/audit.hpp"
#include "solve/diagnosis.hpp"

namespace dpcg {
namespace {

/// How far the recurrence is trusted to fall below the last true residual.
template <class Real>
constexpr double precision = std::is_same_v<Real, float> ? 1e-7 : 1e-15;

}  // namespace

template <class Real>
void Verifier<Real>::load(double norm) {
  last_true_ = audit(exec, a, system, norm);
  norms_ = last_true_.residual;
  verified_ = true;
  state.error.reset();
  iteration.load(norm);
}

template <class Real>
void Verifier<Real>::follow(const Norms &norms) {
  if (verified_) {
    lowest_ = distance();
    highest_ = distance();
  }
  earlier_ = std::exchange(norms_, norms);
  verified_ = false;
  state.error.reset();
  lowest_ = std::min(lowest_, distance());
  highest_ = std::max(highest_, distance());
}

template <class Real>
void Verifier<Real>::verify() {
  // Above this multiple of the recurrence, a true residual is mostly new, and owes nothing to the old directions.
  constexpr double mostly_new = 1.5;
  if (regions_) restore_levels();
  system.remove_null_space();
  const Norms estimate = norms_;
  const double expected = distance();
  const double norm = system.residual();
  if (norm > accepted_gap * estimate.plain && is_lost_in_noise(norm)) {
    last_true_ = audit(exec, a, system, norm);
    last_true_.residual = estimate;
    verified_ = true;
    return;
  }
  load(norm);
  state.best.corrected(estimate.plain, norm);
  const bool is_new = !(distance() < mostly_new * expected);
  disappointed_ = is_new || (estimate.plain <= state.plain_target() && norm > state.plain_target());
  has_parted_ = has_parted_ || disappointed_;
  progress_.note(distance(), norm, disappointed_);
  if (!is_new) return;
  iteration.forget_directions();
  if (hierarchy.lags()) return;
  const bool at_floor = is_at_floor();
  if (at_floor && system.compensate()) load(system.residual());
  if (!at_floor && std::exchange(state.may_be_stale, false)) has_found_change_ = is_stale(a, system);
}

template <class Real>
void Verifier<Real>::keep_levels() {
  regions_ = floating_regions(a, system);
  if (!regions_) return;
  restore_levels();
  // Without symmetry the range is not known.
  if (a.is_symmetric()) iteration.keep_in_range(regions_, a.entries().diagonal());
}

/// A sealed matrix is singular only to rounding, so a level that has wandered far acts as a source.
template <class Real>
void Verifier<Real>::restore_levels() {
  const std::size_t bytes = system.rows() * sizeof(double);
  std::vector<double> x(system.rows()), guess(system.rows());
  exec.download(x.data(), system.solution(), bytes);
  if (state.best.guess() != nullptr) exec.download(guess.data(), state.best.guess(), bytes);
  std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::minus<>());
  regions_->balance(x, std::vector<double>(x.size(), 1));
  std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::plus<>());
  exec.upload(system.solution(), x.data(), bytes);
}

/// Rounding in a residual moves the level of the most weakly tied part by the softness times as much.
template <class Real>
bool Verifier<Real>::heed_rounding() {
  const Criterion &criterion = state.criterion;
  const double moves = roundings * std::numeric_limits<double>::epsilon() * hierarchy.softness();
  return criterion.applies() && !(moves < criterion.final_distance()) && system.compensate();
}

/// In the measure that is further from its target.
template <class Real>
bool Verifier<Real>::is_at_floor() {
  if (!a.has_entries() || system.solution_is_zero()) return false;
  const double rounding = roundings * std::numeric_limits<double>::epsilon();
  if (last_true_.residual.scaled <= rounding * last_true_.solution) return true;
  const bool is_plain_further = distance() == state.criterion.distance({norms_.plain, 0});
  return disappointed_ && is_plain_further && rounding * cancellation(exec, a, system, norms_.plain) >= 1;
}

template <class Real>
bool Verifier<Real>::is_out_of_reach() {
  const double target = state.plain_target();
  if (target == 0) return false;
  return std::numeric_limits<double>::epsilon() * cancellation(exec, a, system, target) > std::sqrt(roundings);
}

template <class Real>
void Verifier<Real>::confirm() {
  const double allowed = std::max(norms_.plain, state.plain_target());
  if (state.may_be_stale && !system.confirms(allowed)) has_found_change_ = true;
}

/// Finite differences give a residual that is no truer than the recurrence, once it is as small as their noise.
template <class Real>
bool Verifier<Real>::is_lost_in_noise(double norm) {
  // The recurrence has collected the noise of several products. Beyond this share of b, nothing has been solved.
  constexpr double products = 4, most_noise_share = 0.1;
  if (a.has_entries() || norm <= state.criterion.limits().target) return false;
  return norm <= most_noise_share * state.best.norm_of_guess() && norm <= norms_.plain + products * system.noise();
}

/// The rounding in the recurrence follows its greatest norm. If the target lies below that rounding, the true residual
/// must replace it once anyway, and while the two still agree that costs CG none of its directions.
template <class Real>
bool Verifier<Real>::needs_replacement() const {
  if (!std::is_same_v<Real, float> || !plan().is_adaptive() || !a.has_entries()) return false;
  const double rounding = 5 * precision<Real> * highest_;
  const Criterion &criterion = state.criterion;
  return criterion.limits().target > 0 && criterion.final_distance() < rounding && distance() <= 20 * rounding;
}

/// A test whose target is not known may accept any norm, so the recurrence must then stay right to three digits.
template <class Real>
bool Verifier<Real>::is_due() const {
  const bool may_end_anywhere = state.criterion.limits().target == 0 && state.test.norm_type() != KSP_NORM_NONE;
  const double rounding = precision<Real> * state.criterion.distance(last_true_.residual);
  return needs_replacement() || distance() <= (may_end_anywhere ? 1e4 : 1) * rounding;
}

/// The 2-norm of CG's residual may rise far in a sound solve, but then the natural norm does not rise with it.
template <class Real>
bool Verifier<Real>::has_run_away() const {
  constexpr double far = 1e3, clearly = 3;
  return state.pace.rise() > clearly && distance() > far * lowest_;
}

template <class Real>
bool Verifier<Real>::is_spent() const {
  return distance() <= roundings * precision<Real> * state.criterion.distance(last_true_.residual);
}

template <class Real>
double Verifier<Real>::monitored_norm() {
  const KSPNormType type = state.test.norm_type();
  if (type == KSP_NORM_NONE) return 0;
  if (type == KSP_NORM_UNPRECONDITIONED || !std::isfinite(norms_.plain)) return norms_.plain;
  return iteration.preconditioned_norm(type == KSP_NORM_NATURAL);
}

template class Verifier<float>;
template class Verifier<double>;

}  // namespace dpcg
