#include "solve/supervisor.hpp"

#include <cmath>
#include <limits>

#include "solve/audit.hpp"
#include "solve/diagnosis.hpp"

namespace dpcg {

template <class Real>
Outcome Supervisor<Real>::run() {
  iteration.begin();
  state.pace = {};
  state.lanczos.clear();
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  if (state.iteration < 0) {
    reason = begin();
  } else {
    resume();
    reason = state.test.overruled(state.iteration);
  }
  while (reason == KSP_CONVERGED_ITERATING && !setback_) {
    if (residual_.verified() && residual_.norms().plain == 0) return KSP_CONVERGED_ATOL;
    if (residual_.verified()) start();
    take_step();
    if (setback_) break;
    reason = state.test.wants_one_step() ? accept_step() : judge_step();
    if (reason == KSP_CONVERGED_ITERATING && !setback_ && state.test.norm_type() != KSP_NORM_NONE) watch_pace();
  }
  if (residual_.has_found_change()) set_back(Trouble::Changed);
  system.settle();  // the iteration may not outlive a setback
  if (!setback_) return reason;
  return *setback_;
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
  system.show_solution(state.test.is_watched());
  state.iteration = 0;
  KSPConvergedReason reason = state.test.verdict(0, norm);
  state.criterion = Criterion(state.test, rhs, residual_.last_true(), norm);
  state.best.set_target(state.plain_target());
  acceptance_.begin();
  if (residual_.heed_rounding() && has_guess) residual_.load(system.residual());
  if (state.criterion.reviews(reason, norm)) {
    if (acceptance_.review() != Finding::Right) return state.test.overruled(0);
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
  if (!plan().is_adaptive()) return;
  if (!iteration.has_left_residual()) system.residual();
  system.shrink_guess(a.has_entries() && a.is_sealed());
  residual_.load(system.norm(system.r.modify()));
}

/// Goes on from the best iterate.
template <class Real>
void Supervisor<Real>::resume() {
  acceptance_.begin();
  residual_.heed_rounding();
  state.best.restore();
  iteration.begin();
  if (state.keep_in_range) residual_.keep_levels();
  residual_.load(system.residual());
}

/// What has to hold before the first direction: fixed and held rows are satisfied, and for def1 and adef2, Z^T r = 0.
template <class Real>
void Supervisor<Real>::start() {
  const bool fresh = !iteration.has_directions();
  if (fresh && a.has_held_rows()) {
    // The stored matrix lacks the columns of fixed rows, so the iteration cannot satisfy them.
    if (a.form().has_fixed_rows) satisfy_held_rows();
    // Left to the iteration, a boundary value would be only as right as the tolerance, which a small flow cannot bear.
    if (plan().is_adaptive()) satisfy_held_rows();
  }
  const bool exact_adef2 = plan().variant == Variant::Adef2 && plan().has_exact_coarse_solve();
  if (plan().variant == Variant::Def1 || (fresh && exact_adef2)) iteration.correct_on_space();
}

template <class Real>
void Supervisor<Real>::satisfy_held_rows() {
  if (!iteration.has_left_residual()) residual_.load(system.residual());
  if (relax_held_rows(exec, a, system, system.solution())) residual_.load(system.residual());
}

template <class Real>
void Supervisor<Real>::take_step() {
  const bool ends_soon = !residual_.verified() && residual_.forecast() <= 2 * state.criterion.final_distance();
  const StepReport report = iteration.step(!ends_soon || ends_with_sweep());
  const bool fresh = residual_.verified();
  residual_.follow(report.norms);
  if (report.fault == Fault::NotFinite) {
    note_fault(report.fault);
    return;
  }
  state.best.moved(residual_.norms().plain, [&](double *into) { iteration.recall_solution(into); });
  natural_ = report.natural;
  if (first_natural_ == 0) first_natural_ = natural_;
  state.error_fell = natural_ <= first_natural_;
  state.pace.step(natural_, fresh);

  // What is left once the residual has fallen to rounding has no direction to speak of.
  if (report.fault != Fault::None && residual_.is_spent()) {
    iteration.forget_directions();
    residual_.verify();
    return;
  }
  if (!state.keep_in_range && residual_.has_run_away())
    set_back(Trouble::Stalled, KSP_DIVERGED_DTOL, "The residual has grown far");
  note_fault(report.fault);
}

template <class Real>
void Supervisor<Real>::note_fault(Fault fault) {
  if (fault == Fault::NotFinite)
    set_back(Trouble::Stalled, KSP_DIVERGED_NANORINF, "The first-level preconditioner or the operator gave NaN or Inf");
  if (fault == Fault::NoCurvature)
    set_back(Trouble::Stalled, KSP_DIVERGED_INDEFINITE_MAT,
             "The matrix is indefinite: CG met a direction p with p'Ap <= 0. Use -ksp_type minres -pc_type jacobi");
  if (fault == Fault::IndefinitePc)
    set_back(Trouble::Stalled, KSP_DIVERGED_INDEFINITE_PC, "The first-level preconditioner is not positive definite");
  if (fault == Fault::Stagnation)
    set_back(Trouble::Stalled, KSP_DIVERGED_NONSYMMETRIC,
             text("The matrix is not symmetric, and GCR has stagnated on it. Either it is singular and the right-hand ",
                  "side is not in its range, or it is far from a diffusion operator", advice_without_symmetry()));
}

template <class Real>
const char *Supervisor<Real>::advice_without_symmetry() const {
  if (!a.has_system()) return ", or it needs an assembled preconditioning matrix";
  return plan().is_adaptive() ? ". Use -ksp_type gmres -pc_type redundant" : ", or it needs the space auto";
}

/// It claims no accuracy, and so needs no true residual.
template <class Real>
KSPConvergedReason Supervisor<Real>::accept_step() {
  system.remove_null_space();
  system.show_solution(state.test.is_watched());
  state.test.verdict(++state.iteration, residual_.monitored_norm());
  return KSP_CONVERGED_ITS;
}

template <class Real>
KSPConvergedReason Supervisor<Real>::judge_step() {
  const PetscInt number = state.iteration + 1;
  bool may_end = acceptance_.is_claimed(residual_.monitored_norm()) || state.test.is_last(number);
  if (!residual_.verified() && ends_with_sweep()) may_end = sweep_at_end(may_end);
  if (!residual_.verified() && (may_end || residual_.is_due() || always_verify_)) residual_.verify();
  if (residual_.has_found_change()) set_back(Trouble::Changed);
  if (setback_) return KSP_CONVERGED_ITERATING;
  const bool has_norm = state.test.norm_type() != KSP_NORM_NONE;
  if (has_norm && residual_.verified() && residual_.disappointed()) watch_noise();
  const Finding finding = has_norm && residual_.verified() ? acceptance_.review() : Finding::Short;
  const double norm = residual_.monitored_norm();

  system.show_solution(state.test.is_watched());
  state.iteration = number;
  const KSPConvergedReason reason = reviewed(state.test.verdict(number, norm), norm, finding);
  if (reason == KSP_CONVERGED_ITERATING && finding == Finding::Stalled) note_stall();
  if (hierarchy.lags() && residual_.is_stuck()) set_back(Trouble::Changed);
  if (reason != KSP_CONVERGED_ITERATING) setback_.reset();
  if (reason == KSP_CONVERGED_ITERATING || residual_.verified()) {
    if (claims_accuracy(reason)) residual_.confirm();
    return reason;
  }

  // A test of the user's own has ended the solve on the word of the recurrence.
  const double accepted = residual_.norms().plain;
  residual_.verify();
  if (!claims_accuracy(reason) || !has_norm) return reason;
  residual_.confirm();
  always_verify_ = residual_.norms().plain > accepted_gap * accepted;
  return always_verify_ ? state.test.overruled(number) : reason;
}

/// A cycle ends with its smoother, but a Krylov step lengthens it and mixes in older directions. That leaves a rough
/// residual, which is large in a few rows.
template <class Real>
bool Supervisor<Real>::ends_with_sweep() const {
  return state.test.wants_last_sweep() && plan().variant == Variant::Sandwich && a.has_entries();
}

/// Sweeps if the solve may end as it is, or would after that: a sweep often leaves a quarter of the residual. Returns
/// whether it has.
template <class Real>
bool Supervisor<Real>::sweep_at_end(bool may_end) {
  // Further from the target, a look is not worth its reduction.
  constexpr double most_gain = 30;
  if (!may_end && residual_.norms().plain > most_gain * state.plain_target()) return false;
  const Norms swept = iteration.norms_after_sweep();
  if (!may_end && swept.plain > state.plain_target()) return false;
  iteration.sweep();
  residual_.follow(swept);
  return true;
}

/// The verdict of the test on this norm, unless the finding or the natural norm knows better.
template <class Real>
KSPConvergedReason Supervisor<Real>::reviewed(KSPConvergedReason verdict, double norm, Finding finding) {
  const Criterion &criterion = state.criterion;
  if (state.test.is_only_a_rise(verdict, norm) && natural_ < criterion.limits().growth * first_natural_)
    verdict = state.test.overruled(state.iteration);
  if (criterion.reviews(verdict, norm) && finding != Finding::Right) verdict = state.test.overruled(state.iteration);
  const bool is_open = verdict == KSP_CONVERGED_ITERATING || verdict == KSP_DIVERGED_ITS;
  if (!is_open || finding != Finding::AtFloor || criterion.limits().target == 0) return verdict;
  // A part of b outside the range makes x as large as it likes.
  if (state.cause) note_stall();
  if (!state.cause) diagnose();
  if (!setback_ && (a.form().has_faint_tie || acceptance_.finds_overgrowth()))
    set_back(Trouble::Stalled, a.is_symmetric() ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_NONSYMMETRIC,
             text("The matrix is singular to double precision, and the residual stays at ", residual_.distance(),
                  " of the right-hand side, which may not be in its range"));
  return setback_ ? verdict : KSP_CONVERGED_STEP_LENGTH;
}

/// A test whose target is not known may yet be satisfied at the floor.
template <class Real>
void Supervisor<Real>::note_stall() {
  if (std::is_same_v<Real, double> && state.criterion.limits().target == 0) return;
  const bool has_all_digits = state.error < roundings * std::numeric_limits<double>::epsilon();
  const char *cause = has_all_digits || residual_.is_at_floor()
                          ? "The tolerance is below what double precision can attain on this system, so ask for less"
                          : "The iteration has stagnated";
  set_back(has_all_digits && state.criterion.limits().target > 0 ? Trouble::Digits : Trouble::Stalled,
           KSP_DIVERGED_BREAKDOWN,
           text(cause, ": the corrections have stopped shrinking at ", state.error.value_or(0),
                " of the solution, and the residual at ", residual_.distance(), " of the right-hand side"));
}

/// A sound solve gains a digit in two or three steps, and keeps its pace. One that loses it has met rounding, or has
/// aggregates that do not fit. Without the adaptive space, CG has long plateaus anyway.
template <class Real>
void Supervisor<Real>::watch_pace() {
  constexpr int slowdown = 4, most_for_a_digit = 40, longest_plateau = 1000;
  const int idle = state.pace.idle();
  if (idle == slowdown) watch_noise();
  if (idle == most_for_a_digit / 2 && !std::exchange(diagnosed_, true)) diagnose();
  if (setback_) return;
  const bool has_shown_pace = state.iteration >= most_for_a_digit / 2;
  if (state.factoring != nullptr && has_shown_pace && state.factoring->costs_less_than(expected_iterations())) {
    set_back(Trouble::Dear);
    return;
  }
  if (state.bears_slowness) return;
  const bool is_adaptive = plan().is_adaptive();
  const bool is_misfit =
      is_adaptive && idle == 2 * slowdown && (hierarchy.has_kept_aggregates() || state.may_be_scaled);
  // The weakest tie sees so much of the rounding of a step, beside what is left of the round's first residual.
  const bool has_met_rounding = std::is_same_v<Real, float> && is_adaptive && state.pace.is_flat() &&
                                idle == static_cast<int>(slowdown * state.pace.usual()) &&
                                std::numeric_limits<Real>::epsilon() * hierarchy.softness() > state.pace.fall();
  if (is_misfit || has_met_rounding || idle >= (is_adaptive ? most_for_a_digit : longest_plateau))
    set_back(Trouble::Slow, KSP_DIVERGED_BREAKDOWN, "The iteration is too slow");
}

/// Of the whole solve, if it goes on as it has.
template <class Real>
double Supervisor<Real>::expected_iterations() const {
  const double final_distance = state.criterion.final_distance();
  const double digits_left = final_distance > 0 ? std::log10(residual_.distance() / final_distance) : 0;
  return state.iteration + std::max(digits_left, 1.0) * std::max<double>(state.pace.mean(), state.pace.idle());
}

/// Where rows sum to noise, the residual can have a part that only a change of the level of x removes, and the
/// preconditioner is blind to that.
template <class Real>
void Supervisor<Real>::watch_noise() {
  if (!a.hides_noise()) return;
  if (!residual_.verified()) residual_.verify();
  const double share = residual_.norms().plain / 30;
  const double significant = state.plain_target() > 0 ? std::min(share, state.plain_target()) : share;
  system.residual();
  if (outside_range(a, system, system.r.vec()).norm > system.as_two_norm(significant)) {
    state.cause = inconsistency(a, system, significant);
    set_back(Trouble::Noise);
  }
  residual_.load(system.residual());
}

/// Looks for a change in the PC or in an operator without entries, and for a system without a solution.
template <class Real>
void Supervisor<Real>::diagnose() {
  if (hierarchy.recalibrate()) {
    set_back(Trouble::Changed);
    return;
  }
  const double significant = state.plain_target() > 0 ? state.plain_target() : residual_.norms().plain / 10;
  if (const std::optional<Refusal> refusal = inconsistency(a, system, significant))
    setback_ = Setback{Trouble::Stalled, *refusal};
}

template <class Real>
void Supervisor<Real>::set_back(Trouble trouble, KSPConvergedReason reason, const std::string &cause) {
  setback_ = Setback{trouble, Refusal(reason, cause)};
}

template class Supervisor<float>;
template class Supervisor<double>;

}  // namespace dpcg
