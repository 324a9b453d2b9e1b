#include "solve/supervisor.hpp"

#include <cmath>

#include "solve/audit.hpp"
#include "solve/diagnosis.hpp"

namespace dpcg {
namespace {

/// How far the recurrence is trusted to fall below the last true residual.
template <class Real>
constexpr double precision = std::is_same_v<Real, float> ? 1e-7 : 1e-15;

// After this many iterations without halving the residual: look for an inconsistency; give up on single precision.
// Without the adaptive space, CG has long plateaus anyway.
constexpr PetscInt idle_before_diagnosis = 20, idle_before_giving_up = 40, longest_plateau = 1000;

}  // namespace

template <class Real>
Supervisor<Real>::Supervisor(Executor &exec, Method<Real> &method, Iteration<Real> &iteration, System &system,
                             Course &course)
    : exec_(exec), method_(method), iteration_(iteration), system_(system), course_(course), judge_(course.judge) {}

template <class Real>
KSPConvergedReason Supervisor<Real>::run() {
  iteration_.begin();
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  if (course_.iteration < 0) {
    reason = begin();
  } else {
    resume();
    reason = judge_.overruled(course_.iteration);
  }
  if (reason != KSP_CONVERGED_ITERATING) return reason;
  progress_.step(distance());
  while (reason == KSP_CONVERGED_ITERATING) {
    if (verified_ && norms_.plain == 0) return KSP_CONVERGED_ATOL;
    if (verified_) start();
    take_step();
    reason = judge_step();
    if (reason == KSP_CONVERGED_ITERATING) watch_for_stalls();
  }
  return reason;
}

/// Iteration 0.
template <class Real>
KSPConvergedReason Supervisor<Real>::begin() {
  const bool has_guess = !system_.solution_is_zero();
  const KSPNormType type = judge_.norm_type();
  if (has_guess && (type == KSP_NORM_PRECONDITIONED || type == KSP_NORM_NATURAL)) {
    load(system_.load_rhs());
    if (std::isfinite(norms_.plain)) judge_.relate_to_rhs(monitored_norm());
  }
  const bool rhs_differs =
      has_guess || (method_.stored_operator() != nullptr && method_.stored_operator()->has_held_rows());
  Norms rhs = rhs_differs ? measure_rhs(exec_, method_, system_) : Norms();
  load(system_.residual());
  if (!rhs_differs) rhs = norms_;
  if (!std::isfinite(norms_.plain)) system_.refuse_non_finite();
  system_.note_level();
  course_.best.begin(norms_.plain);

  const double norm = monitored_norm();
  KSPConvergedReason reason = judge_.test(course_.iteration = 0, norm);
  course_.criterion = Criterion(judge_, rhs, last_true_, norm);
  if (type == KSP_NORM_UNPRECONDITIONED) course_.best.set_target(course_.criterion.limits().target);
  if (course_.criterion.reviews(reason, norm)) {
    if (!is_right()) return judge_.overruled(0);
    judge_.amend(norms_.plain);
  }
  if (claims_accuracy(reason)) confirm();
  if (judge_.is_only_a_rise(reason, norm)) reason = judge_.overruled(0);
  if (reason == KSP_CONVERGED_ITERATING && norms_.plain > rhs.plain) rescale_guess();
  return reason;
}

/// Once an interface has moved, the last step's solution can be a worse guess than zero: its steep gradients now lie in
/// the well-conducting fluid. The multiple of it with the least residual is never worse than either. The fixed
/// spaces do without, so that they give the iterates of the literature.
template <class Real>
void Supervisor<Real>::rescale_guess() {
  if (!method_.has_adaptive_space()) return;
  const SplitMatrix<Real> *matrix = method_.stored_operator();
  if (judge_.norm_type() != KSP_NORM_UNPRECONDITIONED) system_.residual();  // the other norms have used r up
  system_.shrink_guess(matrix != nullptr && matrix->sealed());
  load(system_.norm(system_.r.modify()));
}

/// Goes on from the best iterate. At a high contrast, the rounding errors outside the range of a singular matrix are
/// amplified enough to ruin a solve, and the level of x with it. If that may have happened, both are put right.
template <class Real>
void Supervisor<Real>::resume() {
  course_.best.restore();
  iteration_.begin();
  std::unique_ptr<FloatingRegions> regions = course_.keep_in_range ? floating_regions(method_, system_) : nullptr;
  if (regions) {
    const std::size_t bytes = system_.rows() * sizeof(double);
    std::vector<double> x(system_.rows()), guess(system_.rows());
    exec_.download(x.data(), system_.solution(), bytes);
    if (course_.best.guess() != nullptr) exec_.download(guess.data(), course_.best.guess(), bytes);
    std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::minus<>());
    regions->balance(x, std::vector<double>(x.size(), 1));
    std::transform(x.begin(), x.end(), guess.begin(), x.begin(), std::plus<>());
    exec_.upload(system_.solution(), x.data(), bytes);
    iteration_.keep_in_range(std::move(regions), method_.host_matrix()->diagonal());
  }
  load(system_.residual());
  progress_ = {};
}

/// What has to hold before the first direction: fixed rows are satisfied, and for def1 and adef2, Z^T r = 0.
template <class Real>
void Supervisor<Real>::start() {
  const bool fresh = !iteration_.has_directions();
  const double *inverse = method_.stored_operator() != nullptr ? method_.fixed_inverse() : nullptr;
  if (fresh && inverse != nullptr) {
    system_.residual();
    double *x = system_.solution();
    exec_.sweep(Convert<double, double>{{}, 1, system_.r.read(), x, inverse, nullptr, x}, method_.domain().reach);
    load(system_.residual());
  }
  const bool exact_adef2 = method_.preconditioner().is(Variant::Adef2) && method_.has_exact_coarse_solve();
  if (iteration_.has_pending() || (fresh && exact_adef2)) iteration_.correct_on_space();
}

template <class Real>
void Supervisor<Real>::take_step() {
  const StepReport report = iteration_.step(progress_.forecast() > 2 * course_.criterion.final_distance());
  norms_ = report.norms;
  verified_ = false;
  if (report.fault == Fault::NotFinite)
    give_up(KSP_DIVERGED_NANORINF, "The first-level preconditioner or the operator gave NaN or Inf");
  course_.best.moved(norms_.plain, [&](double *into) { iteration_.recall_solution(into); });
  progress_.step(distance());
  natural_ = report.natural;
  if (first_natural_ == 0) first_natural_ = natural_;
  course_.error_fell = natural_ <= first_natural_;
  least_natural_ = least_natural_ > 0 ? std::min(least_natural_, natural_) : natural_;

  // What is left once the residual has fallen to rounding has no direction to speak of.
  const bool spent = distance() <= 100 * precision<Real> * course_.criterion.distance(last_true_.residual);
  if (report.fault != Fault::None && spent) {
    iteration_.forget_directions();
    return verify(true);
  }
  if (report.fault == Fault::NoCurvature)
    give_up(KSP_DIVERGED_INDEFINITE_MAT,
            "The matrix is indefinite: CG met a direction p with p'Ap <= 0. Use -ksp_type minres -pc_type jacobi");
  if (report.fault == Fault::IndefinitePc)
    give_up(KSP_DIVERGED_INDEFINITE_PC, "The first-level preconditioner is not positive definite");
  if (report.fault == Fault::Stagnation)
    give_up(KSP_DIVERGED_NONSYMMETRIC,
            text("The matrix is not symmetric, and GCR has stagnated on it. Either it is singular and the right-hand ",
                 "side is not in its range, or it is far from a diffusion operator",
                 method_.stored_matrix() != nullptr ? ": use -ksp_type gmres -pc_type redundant"
                                                    : ", or it needs an assembled preconditioning matrix"));

  if (!course_.keep_in_range && has_run_away()) give_up(KSP_DIVERGED_DTOL, "The residual has grown far");
}

/// The 2-norm of CG's residual may rise far in a sound solve, but then the natural norm does not rise with it. Under
/// the adaptive space that hardly rises at all, unless single precision is at its end.
template <class Real>
bool Supervisor<Real>::has_run_away() const {
  constexpr double far = 1e3, clearly = 3, too_far_for_single = 30;
  const double rise = natural_ / least_natural_;
  if (std::is_same_v<Real, float> && method_.has_adaptive_space() && rise > too_far_for_single) return true;
  return rise > clearly && distance() > far * progress_.lowest();
}

template <class Real>
KSPConvergedReason Supervisor<Real>::judge_step() {
  const PetscInt iteration = course_.iteration + 1;
  const Criterion &criterion = course_.criterion;
  double norm = monitored_norm();
  const bool claims = claims_convergence(norm), due = needs_verifying();
  if (!verified_ && (claims || due || always_verify_ || judge_.is_last(iteration))) verify(due);
  const bool right = !criterion.applies() || (verified_ && norms_.plain <= criterion.limits().target && is_right());
  if (verified_) norm = monitored_norm();

  if (system_.x.in_place()) system_.x.vec();  // a monitor may look at the Vec itself
  KSPConvergedReason reason = judge_.test(course_.iteration = iteration, norm);
  if (judge_.is_only_a_rise(reason, norm) && natural_ < criterion.limits().growth * first_natural_)
    reason = judge_.overruled(iteration);
  if (criterion.reviews(reason, norm) && !right) reason = judge_.overruled(iteration);
  if (reason == KSP_CONVERGED_ITERATING || verified_) {
    if (claims_accuracy(reason)) confirm();
    return reason;
  }

  // A test of the user's own has ended the solve on the word of the recurrence.
  const double accepted = norms_.plain;
  verify(false);
  if (!claims_accuracy(reason) || judge_.norm_type() == KSP_NORM_NONE) return reason;
  confirm();
  always_verify_ = norms_.plain > accepted_gap * accepted;
  return always_verify_ ? judge_.overruled(iteration) : reason;
}

template <class Real>
void Supervisor<Real>::watch_for_stalls() {
  if (judge_.norm_type() == KSP_NORM_NONE) return;
  // A test that is delayed, or whose target is not known, may yet be satisfied at the floor.
  const Criterion &criterion = course_.criterion;
  const double target = criterion.limits().target;
  if (progress_.at_floor() && verified_) {
    const bool misses = monitored_norm() > target || (criterion.applies() && !criterion.accepts_scaled(norms_, true));
    if (std::is_same_v<Real, float> || (target > 0 && misses))
      give_up(KSP_DIVERGED_BREAKDOWN, text("The tolerance is below what double precision can attain on this system: ",
                                           "the true residual stays near ", norms_.plain, ". Ask for less"));
  }
  if (progress_.idle() >= idle_before_diagnosis && !std::exchange(diagnosed_, true)) {
    if (method_.recalibrate()) {
      iteration_.complete_solution();
      throw Recalibrated();
    }
    const bool known = target > 0 && judge_.norm_type() == KSP_NORM_UNPRECONDITIONED;
    if (const auto refusal = inconsistency(method_, system_, known ? target : norms_.plain / 10)) {
      iteration_.complete_solution();
      throw Setback(*refusal, true);
    }
  }
  watch_noise();
  const PetscInt patience = method_.has_adaptive_space() ? idle_before_giving_up : longest_plateau;
  if (std::is_same_v<Real, float> && progress_.idle() == patience)
    give_up(KSP_DIVERGED_BREAKDOWN, "Single precision has stalled");
}

/// Where rows sum to noise, the residual can have a part that only a change of the level of x removes, and the
/// preconditioner is blind to that. If b has that part itself, the diagnosis above decides.
template <class Real>
void Supervisor<Real>::watch_noise() {
  constexpr PetscInt idle = 4;
  const SplitMatrix<Real> *matrix = method_.stored_operator();
  if (matrix == nullptr || !matrix->hides_noise() || (progress_.idle() != idle && !(verified_ && surprised_))) return;
  if (!verified_) verify(false);
  const double significant = norms_.plain / 30;
  system_.residual();
  const bool blind = outside_range(method_, system_, system_.r.vec()).norm > significant;
  if (blind && !inconsistency(method_, system_, significant)) throw NoiseMatters();
  load(system_.residual());
}

/// Gives the iteration the system's r, which has this norm.
template <class Real>
void Supervisor<Real>::load(double norm) {
  last_true_ = audit(exec_, method_, system_, norm);
  norms_ = last_true_.residual;
  verified_ = true;
  least_natural_ = 0;
  iteration_.load(norm);
}

/// Completes x and replaces the recurrence by the true residual. If it `counts`, a residual that has not fallen is a
/// sign of the floor; otherwise only if the recurrence has promised more.
template <class Real>
void Supervisor<Real>::verify(bool counts) {
  constexpr double let_down = 1.5, far_off = 4;
  iteration_.complete_solution();
  system_.remove_null_space();
  const Norms estimate = norms_;
  const double expected = distance(), norm = system_.residual();
  if (norm > accepted_gap * estimate.plain && is_lost_in_noise(norm)) {
    last_true_ = {estimate, audit(exec_, method_, system_, norm).solution};
    verified_ = true;
    return;
  }
  load(norm);
  if (!(distance() < far_off * expected) && std::exchange(course_.may_be_stale, false))
    if (method_.is_stale(system_.matrix(), system_.transposed())) throw StaleCopy();
  course_.best.corrected(estimate.plain, norm);
  // A residual that is mostly new owes nothing to the old directions.
  const bool mostly_new = !(distance() < let_down * expected);
  surprised_ = mostly_new;
  if (mostly_new) iteration_.forget_directions();
  const bool falls_short = judge_.norm_type() == KSP_NORM_UNPRECONDITIONED &&
                           estimate.plain <= course_.criterion.limits().target &&
                           norm > course_.criterion.limits().target;
  progress_.recomputed(distance(), norm, counts || mostly_new || falls_short);
}

/// A device takes the true residual from a copy of the matrix too, so the last word is the application's own.
template <class Real>
void Supervisor<Real>::confirm() {
  const bool plain = judge_.norm_type() == KSP_NORM_UNPRECONDITIONED;
  const double allowed = std::max(norms_.plain, plain ? course_.criterion.limits().target : 0);
  if (course_.may_be_stale && !system_.confirms(allowed)) throw StaleCopy();
}

/// Finite differences give a residual that is no truer than the recurrence, once it is as small as their noise.
template <class Real>
bool Supervisor<Real>::is_lost_in_noise(double norm) {
  // The recurrence has collected the noise of several products. Beyond this share of b, nothing has been solved.
  constexpr double products = 4, most_noise_share = 0.1;
  if (method_.stored_operator() != nullptr || norm <= course_.criterion.limits().target) return false;
  return norm <= most_noise_share * course_.best.norm_of_guess() && norm <= norms_.plain + products * system_.noise();
}

/// A test whose target is not known may accept any norm, so the recurrence must then stay right to three digits. Once a
/// true residual has disappointed, the next is due sooner still.
template <class Real>
double Supervisor<Real>::trusted_fall() const {
  if (progress_.disappointed()) return 1e-2;
  const bool unknown = course_.criterion.limits().target == 0 && judge_.norm_type() != KSP_NORM_NONE;
  return unknown ? 1e4 * precision<Real> : precision<Real>;
}

template <class Real>
bool Supervisor<Real>::needs_verifying() const {
  const double last_true = course_.criterion.distance(last_true_.residual);
  // Rounding makes a singular system slightly inconsistent. CG turns round at that level, and would then diverge.
  const bool turned = progress_.lowest() < 1e3 * precision<Real> * last_true && distance() > 2 * progress_.lowest();
  return turned || distance() <= trusted_fall() * last_true;
}

template <class Real>
double Supervisor<Real>::monitored_norm() {
  const KSPNormType type = judge_.norm_type();
  if (type == KSP_NORM_NONE) return 0;
  if (type == KSP_NORM_UNPRECONDITIONED || !std::isfinite(norms_.plain)) return norms_.plain;
  return iteration_.preconditioned_norm(type == KSP_NORM_NATURAL);
}

/// Whether the recurrence says that the solve is over.
template <class Real>
bool Supervisor<Real>::claims_convergence(double monitored) {
  const Criterion &criterion = course_.criterion;
  if (judge_.norm_type() == KSP_NORM_NONE || monitored > criterion.limits().target) return false;
  return !criterion.applies() || (distance() <= next_claim_ && criterion.accepts_scaled(norms_, progress_.at_floor()));
}

/// Whether x is as good as its digits allow.
template <class Real>
bool Supervisor<Real>::is_at_rounding() const {
  return norms_.plain == 0 || (method_.stored_operator() != nullptr && norms_.scaled <= 2e-16 * last_true_.solution);
}

/// The last step of CG has taken away most of the error, and the next would be shorter by the rate of convergence. GCR
/// takes short steps on a plateau too, so there the preconditioner is asked.
template <class Real>
double Supervisor<Real>::error_estimate() {
  if (first_natural_ == 0) return iteration_.first_step_norm();  // there has been no step
  const double by_step = progress_.rate() * iteration_.last_step_norm();
  if (method_.is_symmetric() || method_.stored_operator() == nullptr) return by_step;
  return std::max(by_step, iteration_.preconditioned_norm(false));
}

/// For a true residual that satisfies the default test. It may change x.
template <class Real>
bool Supervisor<Real>::is_right() {
  // A flow through a poor conductor can be far smaller than the residual that the tolerance allows beside it. Each
  // region is then balanced by itself, unless it is so near that a few more iterations will do.
  constexpr double near = 10;
  constexpr int most_iterations = 3;
  const Criterion &criterion = course_.criterion;
  if (is_at_rounding()) return true;
  if (!criterion.accepts_scaled(norms_, progress_.at_floor())) return false;
  const double excess =
      method_.has_adaptive_space() ? imbalance(exec_, method_, system_) / criterion.tolerated_imbalance() : 0;
  const double error = progress_.at_floor() || course_.level_is_noise ? 0 : error_estimate();
  if (const double tolerated = criterion.tolerated_error(last_true_.solution); !(error <= tolerated)) {
    next_claim_ = distance() * std::max(tolerated / error, 1e-2);
    return false;
  }
  if (excess <= 1) return true;
  if (excess < near && !judge_.is_last(course_.iteration + 1) && ++unbalanced_ <= most_iterations) return false;
  const bool exact = method_.stored_operator() != nullptr || method_.matches(system_.matrix(), system_.transposed());
  if (!exact || !method_.regions().any()) return true;
  balance_regions();
  return norms_.plain <= criterion.limits().target && criterion.accepts_scaled(norms_, progress_.at_floor());
}

template <class Real>
void Supervisor<Real>::balance_regions() {
  const double before = system_.residual(), unit = method_.symmetrisation().scale * before;
  method_.regions().balance(1 / before, method_.weight(), system_.r.read(), unit, system_.solution());
  system_.remove_null_space();
  load(system_.residual());
  iteration_.forget_directions();
  course_.best.corrected(before, norms_.plain);
}

template <class Real>
void Supervisor<Real>::give_up(KSPConvergedReason reason, const std::string &cause) {
  iteration_.complete_solution();
  throw Setback(Refusal(reason, cause));
}

template class Supervisor<float>;
template class Supervisor<double>;

}  // namespace dpcg
