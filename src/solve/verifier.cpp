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
  iteration.load(norm);
}

template <class Real>
void Verifier<Real>::follow(const Norms &norms) {
  norms_ = norms;
  verified_ = false;
  progress.step(distance());
}

template <class Real>
void Verifier<Real>::verify(bool counts) {
  constexpr double let_down = 1.5, far_off = 4;
  iteration.complete_solution();
  system.remove_null_space();
  const Norms estimate = norms_;
  const double expected = distance();
  const double norm = system.residual();
  if (norm > accepted_gap * estimate.plain && is_lost_in_noise(norm)) {
    last_true_ = {estimate, audit(exec, a, system, norm).solution};
    verified_ = true;
    return;
  }
  load(norm);
  if (!(distance() < far_off * expected) && std::exchange(state.may_be_stale, false))
    if (is_stale(a, system)) throw StaleCopy();
  state.best.corrected(estimate.plain, norm);
  // A residual that is mostly new owes nothing to the old directions.
  const bool mostly_new = !(distance() < let_down * expected);
  surprised_ = mostly_new;
  if (mostly_new) iteration.forget_directions();
  const bool falls_short =
      state.tests_plain_norm() && estimate.plain <= state.plain_target() && norm > state.plain_target();
  progress.recomputed(distance(), norm, counts || mostly_new || falls_short);
}

template <class Real>
void Verifier<Real>::confirm() {
  const double allowed = std::max(norms_.plain, state.plain_target());
  if (state.may_be_stale && !system.confirms(allowed)) throw StaleCopy();
}

/// Finite differences give a residual that is no truer than the recurrence, once it is as small as their noise.
template <class Real>
bool Verifier<Real>::is_lost_in_noise(double norm) {
  // The recurrence has collected the noise of several products. Beyond this share of b, nothing has been solved.
  constexpr double products = 4, most_noise_share = 0.1;
  if (a.has_entries() || norm <= state.criterion.limits().target) return false;
  return norm <= most_noise_share * state.best.norm_of_guess() && norm <= norms_.plain + products * system.noise();
}

/// A test whose target is not known may accept any norm, so the recurrence must then stay right to three digits. Once a
/// true residual has disappointed, the next is due sooner still.
template <class Real>
double Verifier<Real>::trusted_fall() const {
  if (progress.disappointed()) return 1e-2;
  const bool unknown = state.criterion.limits().target == 0 && state.test.norm_type() != KSP_NORM_NONE;
  return unknown ? 1e4 * precision<Real> : precision<Real>;
}

/// The rounding in the recurrence follows its greatest norm. If the target lies below that rounding, the true residual
/// must replace it once anyway, and while the two still agree that costs CG none of its directions.
template <class Real>
bool Verifier<Real>::needs_replacement() const {
  if (!std::is_same_v<Real, float> || !hierarchy.has_adaptive_space() || !a.has_entries()) return false;
  const double rounding = 5 * precision<Real> * progress.highest();
  const Criterion &criterion = state.criterion;
  return criterion.limits().target > 0 && criterion.final_distance() < rounding && distance() <= 20 * rounding;
}

template <class Real>
bool Verifier<Real>::is_due() const {
  const double last_true = state.criterion.distance(last_true_.residual);
  // Rounding makes a singular system slightly inconsistent. CG turns round at that level, and would then diverge.
  const bool turned = progress.lowest() < 1e3 * precision<Real> * last_true && distance() > 2 * progress.lowest();
  return turned || needs_replacement() || distance() <= trusted_fall() * last_true;
}

template <class Real>
bool Verifier<Real>::is_spent() const {
  return distance() <= 100 * precision<Real> * state.criterion.distance(last_true_.residual);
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
