#include "solve/supervisor.hpp"

#include <cmath>
#include <limits>

#include "solve/audit.hpp"
#include "solve/diagnosis.hpp"

namespace dpcg {
namespace {

// After this many iterations without halving the residual: look for an inconsistency; give up on single precision.
// Without the adaptive space, CG has long plateaus anyway.
constexpr PetscInt idle_before_diagnosis = 20, idle_before_giving_up = 40, longest_plateau = 1000;

}  // namespace

template <class Real>
KSPConvergedReason Supervisor<Real>::run() {
  iteration.begin();
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  if (state.iteration < 0) {
    reason = begin();
  } else {
    resume();
    reason = state.test.overruled(state.iteration);
  }
  state.was_single = std::is_same_v<Real, float>;
  if (reason != KSP_CONVERGED_ITERATING) return reason;
  residual_.progress.step(residual_.distance());
  while (reason == KSP_CONVERGED_ITERATING) {
    if (residual_.verified() && residual_.norms().plain == 0) return KSP_CONVERGED_ATOL;
    if (residual_.verified()) start();
    take_step();
    reason = state.test.wants_one_step() ? accept_step() : judge_step();
    if (reason == KSP_CONVERGED_ITERATING) watch_for_stalls();
  }
  return reason;
}

/// Iteration 0.
template <class Real>
KSPConvergedReason Supervisor<Real>::begin() {
  const bool has_guess = !system.solution_is_zero();
  const KSPNormType type = state.test.norm_type();
  if (has_guess && (type == KSP_NORM_PRECONDITIONED || type == KSP_NORM_NATURAL)) {
    residual_.load(system.load_rhs());
    if (std::isfinite(residual_.norms().plain)) state.test.relate_to_rhs(residual_.monitored_norm());
  }
  const bool rhs_differs = has_guess || a.has_held_rows();
  Norms rhs = rhs_differs ? measure_rhs(exec, a, system) : Norms();
  residual_.load(system.residual());
  if (!rhs_differs) rhs = residual_.norms();
  if (!std::isfinite(residual_.norms().plain)) system.refuse_non_finite();
  system.note_level();
  state.best.begin(residual_.norms().plain);

  const double norm = residual_.monitored_norm();
  state.iteration = 0;
  KSPConvergedReason reason = state.test.verdict(0, norm);
  state.criterion = Criterion(state.test, rhs, residual_.last_true(), norm);
  state.best.set_target(state.plain_target());
  if (state.criterion.reviews(reason, norm)) {
    if (!acceptance_.is_right()) return state.test.overruled(0);
    state.test.amend(residual_.norms().plain);
  }
  if (claims_accuracy(reason)) residual_.confirm();
  if (state.test.is_only_a_rise(reason, norm)) reason = state.test.overruled(0);
  if (reason == KSP_CONVERGED_ITERATING && residual_.norms().plain > rhs.plain) rescale_guess();
  return reason;
}

/// Once an interface has moved, the last step's solution can be a worse guess than zero: its steep gradients now lie in
/// the well-conducting fluid. The multiple of it with the least residual is never worse than either. The fixed
/// spaces do without, so that they give the iterates of the literature.
template <class Real>
void Supervisor<Real>::rescale_guess() {
  if (!hierarchy.has_adaptive_space()) return;
  if (!iteration.has_left_residual()) system.residual();
  system.shrink_guess(a.has_entries() && a.matrix()->sealed());
  residual_.load(system.norm(system.r.modify()));
}

/// Goes on from the best iterate. At a high contrast, the rounding errors outside the range of a singular matrix are
/// amplified enough to ruin a solve, and the level of x with it. If that may have happened, both are put right.
template <class Real>
void Supervisor<Real>::resume() {
  if (std::is_same_v<Real, double> && state.was_single && is_too_soft_for_single()) {
    state.best.restore_guess();
  } else {
    state.best.restore();
  }
  iteration.begin();
  std::unique_ptr<FloatingRegions> regions = state.keep_in_range ? floating_regions(a, system) : nullptr;
  if (regions) {
    restore_levels(*regions);
    iteration.keep_in_range(std::move(regions), a.matrix()->diagonal());
  }
  residual_.load(system.residual());
  residual_.progress = {};
}

/// Where single precision has failed, an island that is tied this weakly can be at many times its level in an iterate
/// with a small residual. Double precision would find its floor at the size of that iterate, and stop there.
template <class Real>
bool Supervisor<Real>::is_too_soft_for_single() const {
  constexpr double harmless = 1e-6;
  return hierarchy.has_adaptive_space() && std::numeric_limits<double>::epsilon() * hierarchy.softness() > harmless;
}

/// Gives x the mean of the guess in each region.
template <class Real>
void Supervisor<Real>::restore_levels(const FloatingRegions &regions) {
  const std::size_t bytes = system.rows() * sizeof(double);
  std::vector<double> x(system.rows()), guess(system.rows());
  exec.download(x.data(), system.solution(), bytes);
  if (state.best.guess() != nullptr) exec.download(guess.data(), state.best.guess(), bytes);
  std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::minus<>());
  regions.balance(x, std::vector<double>(x.size(), 1));
  std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::plus<>());
  exec.upload(system.solution(), x.data(), bytes);
}

/// Mending the large errors of an earlier attempt moves the level of a sealed region as far, and the floor rises with
/// that. Once, it goes on from the level of the guess. Returns whether it does.
template <class Real>
bool Supervisor<Real>::lower_floor() {
  if (!state.keep_in_range || std::exchange(has_lowered_floor_, true)) return false;
  const std::unique_ptr<FloatingRegions> regions = floating_regions(a, system);
  if (!regions) return false;
  const double before = residual_.norms().plain;
  restore_levels(*regions);
  residual_.load(system.residual());
  residual_.progress = {};
  iteration.forget_directions();
  state.best.corrected(before, residual_.norms().plain);
  return true;
}

/// What has to hold before the first direction: fixed and held rows are satisfied, and for def1 and adef2, Z^T r = 0.
template <class Real>
void Supervisor<Real>::start() {
  const bool fresh = !iteration.has_directions();
  if (fresh && a.has_held_rows()) {
    // The stored matrix lacks the columns of fixed rows, so the iteration cannot satisfy them.
    if (a.form().has_fixed_rows) satisfy_held_rows();
    // Left to the iteration, a boundary value would be only as right as the tolerance, which a small flow cannot bear.
    if (hierarchy.has_adaptive_space()) satisfy_held_rows();
  }
  const bool exact_adef2 = hierarchy.level().is(Variant::Adef2) && hierarchy.level().has_exact_coarse_solve();
  if (hierarchy.level().is(Variant::Def1) || (fresh && exact_adef2)) iteration.correct_on_space();
}

template <class Real>
void Supervisor<Real>::satisfy_held_rows() {
  if (!iteration.has_left_residual()) residual_.load(system.residual());
  if (relax_held_rows(exec, a, system, system.solution())) residual_.load(system.residual());
}

template <class Real>
void Supervisor<Real>::take_step() {
  const StepReport report = iteration.step(residual_.progress.forecast() > 2 * state.criterion.final_distance());
  const bool fresh = residual_.verified();
  residual_.follow(report.norms);
  if (report.fault == Fault::NotFinite)
    give_up(KSP_DIVERGED_NANORINF, "The first-level preconditioner or the operator gave NaN or Inf");
  state.best.moved(residual_.norms().plain, [&](double *into) { iteration.recall_solution(into); });
  natural_ = report.natural;
  if (first_natural_ == 0) first_natural_ = natural_;
  state.error_fell = natural_ <= first_natural_;
  least_natural_ = fresh ? natural_ : std::min(least_natural_, natural_);

  // What is left once the residual has fallen to rounding has no direction to speak of.
  if (report.fault != Fault::None && residual_.is_spent()) {
    iteration.forget_directions();
    residual_.verify(true);
    return;
  }
  give_up_on(report.fault);
  if (!state.keep_in_range && has_run_away()) give_up(KSP_DIVERGED_DTOL, "The residual has grown far");
}

template <class Real>
void Supervisor<Real>::give_up_on(Fault fault) {
  if (fault == Fault::NoCurvature)
    give_up(KSP_DIVERGED_INDEFINITE_MAT,
            "The matrix is indefinite: CG met a direction p with p'Ap <= 0. Use -ksp_type minres -pc_type jacobi");
  if (fault == Fault::IndefinitePc)
    give_up(KSP_DIVERGED_INDEFINITE_PC, "The first-level preconditioner is not positive definite");
  if (fault == Fault::Stagnation)
    give_up(KSP_DIVERGED_NONSYMMETRIC,
            text("The matrix is not symmetric, and GCR has stagnated on it. Either it is singular and the right-hand ",
                 "side is not in its range, or it is far from a diffusion operator",
                 a.matrix() != nullptr ? ": use -ksp_type gmres -pc_type redundant"
                                       : ", or it needs an assembled preconditioning matrix"));
}

/// The 2-norm of CG's residual may rise far in a sound solve, but then the natural norm does not rise with it. Under
/// the adaptive space that hardly rises at all, unless single precision is at its end.
template <class Real>
bool Supervisor<Real>::has_run_away() const {
  constexpr double far = 1e3, clearly = 3, too_far_for_single = 30;
  const double rise = natural_ / least_natural_;
  if (std::is_same_v<Real, float> && hierarchy.has_adaptive_space() && rise > too_far_for_single) return true;
  return rise > clearly && residual_.distance() > far * residual_.progress.lowest();
}

/// It claims no accuracy, and so needs no true residual.
template <class Real>
KSPConvergedReason Supervisor<Real>::accept_step() {
  iteration.complete_solution();
  system.remove_null_space();
  state.test.verdict(++state.iteration, residual_.monitored_norm());
  return KSP_CONVERGED_ITS;
}

template <class Real>
KSPConvergedReason Supervisor<Real>::judge_step() {
  const PetscInt number = state.iteration + 1;
  const Criterion &criterion = state.criterion;
  double norm = residual_.monitored_norm();
  const bool claims = acceptance_.is_claimed(norm);
  const bool due = residual_.is_due();
  if (!residual_.verified() && (claims || due || always_verify_ || state.test.is_last(number))) residual_.verify(due);
  const bool right =
      !criterion.applies() ||
      (residual_.verified() && residual_.norms().plain <= criterion.limits().target && acceptance_.is_right());
  if (residual_.verified()) norm = residual_.monitored_norm();

  // A monitor may look at the Vec itself.
  if (system.x.is_shared() && state.test.is_watched()) iteration.complete_solution();
  if (system.x.in_place() || (system.x.is_shared() && state.test.is_watched())) system.x.vec();
  state.iteration = number;
  KSPConvergedReason reason = state.test.verdict(number, norm);
  if (state.test.is_only_a_rise(reason, norm) && natural_ < criterion.limits().growth * first_natural_)
    reason = state.test.overruled(number);
  if (criterion.reviews(reason, norm) && !right) reason = state.test.overruled(number);
  if (reason == KSP_CONVERGED_ITERATING || residual_.verified()) {
    if (claims_accuracy(reason)) residual_.confirm();
    return reason;
  }

  // A test of the user's own has ended the solve on the word of the recurrence.
  const double accepted = residual_.norms().plain;
  residual_.verify(false);
  if (!claims_accuracy(reason) || state.test.norm_type() == KSP_NORM_NONE) return reason;
  residual_.confirm();
  always_verify_ = residual_.norms().plain > accepted_gap * accepted;
  return always_verify_ ? state.test.overruled(number) : reason;
}

template <class Real>
void Supervisor<Real>::watch_for_stalls() {
  if (state.test.norm_type() == KSP_NORM_NONE) return;
  if (residual_.progress.at_floor() && residual_.verified() && !lower_floor()) watch_floor();
  if (residual_.progress.idle() >= idle_before_diagnosis && !std::exchange(diagnosed_, true)) diagnose_stall();
  watch_noise();
  const PetscInt patience = hierarchy.has_adaptive_space() ? idle_before_giving_up : longest_plateau;
  if (std::is_same_v<Real, float> && residual_.progress.idle() == patience)
    give_up(KSP_DIVERGED_BREAKDOWN, "Single precision has stalled");
  watch_precision();
  watch_pace();
}

/// On a checkerboard an iteration gains a factor of two or more. Where the contrast is
/// beyond its digits, single precision may creep along without ever stalling. It gets less patience where double
/// precision would have to start again.
template <class Real>
void Supervisor<Real>::watch_precision() {
  if (!std::is_same_v<Real, float> || hierarchy.reduced() == nullptr) return;
  const bool creeps = pace_of_single_.lags(residual_.distance());
  const bool limps = healthy_pace_.lags(residual_.distance());
  if ((creeps && std::numeric_limits<Real>::epsilon() * hierarchy.softness() > 1) ||
      (limps && is_too_soft_for_single()))
    give_up(KSP_DIVERGED_BREAKDOWN, "Single precision has stalled");
}

/// A test that is delayed, or whose target is not known, may yet be satisfied at the floor.
template <class Real>
void Supervisor<Real>::watch_floor() {
  const Criterion &criterion = state.criterion;
  const double target = criterion.limits().target;
  const bool misses = residual_.monitored_norm() > target ||
                      (criterion.applies() && !criterion.accepts_scaled(residual_.norms(), true));
  if (std::is_same_v<Real, float> || (target > 0 && misses))
    give_up(KSP_DIVERGED_BREAKDOWN, text("The tolerance is below what double precision can attain on this system: ",
                                         "the true residual stays near ", residual_.norms().plain, ". Ask for less"));
}

template <class Real>
void Supervisor<Real>::diagnose_stall() {
  if (hierarchy.recalibrate()) {
    iteration.complete_solution();
    throw Recalibrated();
  }
  const double significant = state.plain_target() > 0 ? state.plain_target() : residual_.norms().plain / 10;
  if (const std::optional<Refusal> refusal = inconsistency(a, system, significant)) {
    iteration.complete_solution();
    throw Setback(*refusal);
  }
}

/// Where rows sum to noise, the residual can have a part that only a change of the level of x removes, and the
/// preconditioner is blind to that.
template <class Real>
void Supervisor<Real>::watch_noise() {
  constexpr PetscInt idle = 4;
  if (!a.hides_noise() || (residual_.progress.idle() != idle && !residual_.surprised())) return;
  if (!residual_.verified()) residual_.verify(false);
  const double share = residual_.norms().plain / 30;
  const double significant = state.plain_target() > 0 ? std::min(share, state.plain_target()) : share;
  system.residual();
  if (outside_range(a, system, system.r.vec()).norm > system.as_two_norm(significant))
    throw NoiseMatters(inconsistency(a, system, significant));
  residual_.load(system.residual());
}

/// A strengthening that is likely to help is tried soon. New values can turn the strong direction and leave the
/// diagonal as it was, and negative row sums point to scaled unknowns. Otherwise a restart pays only in a long solve,
/// and a stall of single precision is to show first.
template <class Real>
Pace Supervisor<Real>::expected_pace() const {
  constexpr int soon = 20, late = idle_before_giving_up + 10;
  constexpr double healthy_fall = 1e3, least_fall = 10;
  const bool is_suspect = hierarchy.has_kept_aggregates() || (a.has_entries() && a.matrix()->has_negative_sums());
  return is_suspect ? Pace(soon, healthy_fall) : Pace(late, least_fall);
}

/// The last resort. It would change the meaning of a norm under the preconditioner, by a millionfold on scaled
/// unknowns.
template <class Real>
void Supervisor<Real>::watch_pace() {
  if (!hierarchy.can_be_strengthened() || !state.tests_plain_norm() || state.cause) return;
  if (!pace_.lags(natural_)) return;
  iteration.complete_solution();
  if (hierarchy.has_kept_aggregates()) throw TooSlow(Strength::FreshAggregates);
  throw TooSlow(a.matrix()->has_negative_sums() ? Strength::InnerStepsInDouble : Strength::InnerSteps);
}

template <class Real>
void Supervisor<Real>::give_up(KSPConvergedReason reason, const std::string &cause) {
  iteration.complete_solution();
  throw Setback(Refusal(reason, cause));
}

template class Supervisor<float>;
template class Supervisor<double>;

}  // namespace dpcg
