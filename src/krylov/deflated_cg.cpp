#include "krylov/deflated_cg.hpp"

#include <cmath>

#include "krylov/diagnosis.hpp"

namespace dpcg {
namespace {

/// How far the recurrence is trusted to fall below the last true residual.
template <class Real>
constexpr double trusted_fall = std::is_same_v<Real, float> ? 1e-7 : 1e-15;

// After this many iterations without halving the residual: look for an inconsistency; give up on CG for a matrix that
// is not symmetric, and on single precision. Without the adaptive space, CG has long plateaus anyway.
constexpr PetscInt idle_before_diagnosis = 20, idle_before_giving_up = 150, longest_plateau = 1000;

}  // namespace

template <class Real>
DeflatedCg<Real>::DeflatedCg(Executor &exec, Method<Real> &method, bool master)
    : exec_(exec), method_(method), master_(master), r_(exec), z_(exec), p_(exec), w_(exec), pending_(exec) {}

template <class Real>
void DeflatedCg<Real>::set_up() {
  if (!scalars_) scalars_ = std::make_unique<Scalars>(exec_, method_.domain().layout.team());
  for (Buffer<Real> *vector : {&r_, &z_, &p_, &w_}) method_.domain().shape(*vector);
  if (has_pending()) pending_.shape(method_.coarse_size(), 1);
}

template <class Real>
KSPConvergedReason DeflatedCg<Real>::solve(System &system, Judge &judge, PetscInt &iteration, Lanczos &lanczos) {
  system_ = &system;
  judge_ = &judge;
  progress_ = {};
  conjugate_ = diagnosed_ = recovered_ = false;
  regions_.reset();
  if (has_pending()) pending_.zero();
  system.remove_null_space();
  iteration == 0 ? load_true_residual() : recover();
  if (!std::isfinite(norm_)) system.refuse_non_finite();
  if (iteration == 0) {
    const double norm = monitored_norm();
    judge.report(0, norm);
    if (const KSPConvergedReason reason = judge.test(0, norm); reason != KSP_CONVERGED_ITERATING) return reason;
  }
  if (norm_ == 0) return KSP_CONVERGED_ATOL;
  if (iteration == 0 && !system.solution_is_zero() && method_.has_adaptive_space()) rescale_guess();
  progress_.step(norm_);
  start();

  double last_energy = 0, last_factor = 0;
  for (KSPConvergedReason reason = KSP_CONVERGED_ITERATING;;) {
    const bool restarts = !conjugate_;
    advance(!regions_ && progress_.forecast() > 2 * judge.target());
    const Scalars::Values sums = scalars_->read(RR, 1);
    norm_ = std::sqrt(sums[RR]) / factor_;
    check_health(sums);
    if (std::exchange(last_factor, factor_) != factor_ || restarts) lanczos.close();
    lanczos.step(sums[PR] / sums[PW], -sums[ZW] / std::exchange(last_energy, sums[PW]));
    progress_.step(norm_);
    if ((reason = judge_step(++iteration)) == KSP_CONVERGED_ITERATING) continue;
    if (reason > 0) return reason;
    verify();

    if (reason == KSP_DIVERGED_DTOL) require_consistent(method_, system, judge.target()), require_symmetric(method_);
    return reason;
  }
}

/// One iteration. With `anticipate`, the next one begins while its data is still in the cache.
template <class Real>
void DeflatedCg<Real>::advance(bool anticipate) {
  TwoLevel<Real> &preconditioner = method_.preconditioner();
  const Reach &reach = method_.domain().reach;
  precondition();
  {
    // p = z - (z.w / p.w) p is conjugate to the last direction even if B has changed.
    const Logged logged(Event::Product);
    exec_.sweep(Combine<Real>{{}, {1}, z_, conjugate_ ? scalars_->ratio(ZW, PW, -1) : Ratio{0}, p_, p_}, reach);
    method_.op().product(p_, r_, w_, scalars_->into(PW));
    const Real *coarse = has_pending() ? preconditioner.project(w_) : nullptr;
    if (coarse) exec_.sweep(Dots<Real>{{}, p_, w_, r_}, reach, scalars_->into(PW));
    scalars_->reduce(PW, 2);
    if (coarse)
      exec_.run(Combine<Real>{{}, scalars_->ratio(PR, PW, -1), coarse, {1}, pending_, pending_}, method_.coarse_size());
  }
  const Logged logged(Event::Precondition);
  step_along(scalars_->ratio(PR, PW));
  conjugate_ = true;
  if (anticipate) {
    preconditioner.begin(r_, z_);
    stage_ = Stage::Begun;
  }
  exec_.flush();
}

template <class Real>
void DeflatedCg<Real>::step_along(Ratio alpha) {
  exec_.sweep(Step<Real>{{},
                         alpha,
                         method_.symmetrisation().scale / factor_,
                         p_,
                         w_,
                         method_.weight(),
                         system_->solution(),
                         master_ ? system_->r.modify() : nullptr,
                         r_},
              method_.domain().reach, scalars_->into(RR));
  stage_ = Stage::None;
  log_flops(8.0 * method_.domain().size());
}

template <class Real>
void DeflatedCg<Real>::precondition() {
  if (stage_ == Stage::Done) return;
  const Logged logged(Event::Precondition);
  scale_residual();
  if (regions_) balance_residual();
  if (stage_ == Stage::None) method_.preconditioner().begin(r_, z_);
  method_.preconditioner().finish(r_, z_, w_, scalars_->into(ZW));
  scalars_->reduce(ZW, 1);
  stage_ = Stage::Done;
}

/// Once an interface has moved, the last step's solution can be a worse guess than zero: its steep gradients now lie in
/// the well-conducting fluid. The multiple of it with the least residual is never worse than either. The fixed
/// spaces do without, so that they give the iterates of the literature.
template <class Real>
void DeflatedCg<Real>::rescale_guess() {
  if (!system_->shrink_guess()) return;
  norm_ = true_norm_ = system_->norm(system_->r.modify());
  stage_ = Stage::Unscaled;
}

/// What has to hold before the first direction: fixed rows are satisfied, and for def1 and adef2, Z^T r = 0.
template <class Real>
void DeflatedCg<Real>::start() {
  TwoLevel<Real> &preconditioner = method_.preconditioner();
  const Reach &reach = method_.domain().reach;
  if (const double *inverse = method_.fixed_inverse(); inverse != nullptr && !conjugate_) {
    system_->residual();
    exec_.sweep(
        Convert<double, double>{{}, 1, system_->r.read(), system_->solution(), inverse, nullptr, system_->solution()},
        reach);
    load_true_residual();
  }
  if (!preconditioner.is(Variant::Def1) && !(preconditioner.is(Variant::Adef2) && method_.has_exact_coarse_solve()))
    return;
  scale_residual();
  preconditioner.coarse_only(r_, p_);
  method_.op().product(p_, r_, w_, {});
  step_along({1});
  conjugate_ = false;
}

template <class Real>
void DeflatedCg<Real>::load_true_residual() {
  norm_ = true_norm_ = system_->residual();
  stage_ = Stage::Unscaled;
}

/// Makes r from the true residual. That waits until r is needed, which after the last check it is not.
template <class Real>
void DeflatedCg<Real>::scale_residual() {
  if (stage_ != Stage::Unscaled) return;
  const Reach &reach = method_.domain().reach;
  double size = true_norm_, *r = system_->r.modify();
  if (method_.weight() != nullptr) {
    exec_.sweep(Convert<double, double>{{}, 1, r, r, method_.weight()}, reach);
    size = system_->norm(r);
  }
  factor_ = std::isnormal(size) ? 1 / size : 1;
  stage_ = Stage::None;
  exec_.sweep(Convert<Real, double>{{}, factor_, r, r_}, reach);
  if (master_) exec_.sweep(Convert<double, double>{{}, factor_, r, r}, reach);
}

/// Completes x and replaces the recurrence by the true residual.
template <class Real>
void DeflatedCg<Real>::verify() {
  if (has_pending()) {
    add_pending(system_->solution());
    pending_.zero();
  }
  system_->remove_null_space();
  const double recurrence = norm_;
  load_true_residual();
  progress_.recomputed(norm_);
  // A residual that is mostly new owes nothing to the old directions.
  if (!(norm_ < 1.5 * recurrence)) conjugate_ = false;
}

/// After single precision has failed, or the residual has grown far. At a high contrast, the rounding errors outside
/// the range of a singular matrix are amplified enough for that. From here on the host takes them out at every step.
template <class Real>
void DeflatedCg<Real>::recover() {
  recovered_ = true;
  conjugate_ = false;
  if (has_pending()) pending_.zero();
  system_->discard_if_worse_than_zero();
  const SymmetricMatrix<Real> *matrix = method_.host_matrix();
  if (matrix != nullptr && method_.symmetrisation().asymmetry == 0)
    regions_ = std::make_unique<FloatingRegions>(*matrix);
  if (regions_ && !regions_->any()) regions_.reset();
  if (regions_) {
    diagonal_ = matrix->diagonal();
    std::vector<double> x(diagonal_.size());
    exec_.download(x.data(), system_->solution(), x.size() * sizeof(double));
    regions_->balance(x, std::vector<double>(x.size(), 1));
    exec_.upload(system_->solution(), x.data(), x.size() * sizeof(double));
  }
  load_true_residual();
  progress_ = {};
}

template <class Real>
void DeflatedCg<Real>::balance_residual() {
  std::vector<Real> stored(diagonal_.size());
  r_.download(stored.data());
  std::vector<double> r(stored.begin(), stored.end());
  regions_->balance(r, diagonal_);
  std::copy(r.begin(), r.end(), stored.begin());
  r_.upload(stored.data());
}

template <class Real>
void DeflatedCg<Real>::add_pending(double *x) {
  const double unit = method_.symmetrisation().scale / factor_;
  exec_.run(Convert<double, Real>{{}, unit, method_.preconditioner().expand(pending_), x, nullptr, nullptr, x},
            method_.domain().size());
}

template <class Real>
double DeflatedCg<Real>::monitored_norm() {
  const KSPNormType type = judge_->norm_type();
  if (type == KSP_NORM_NONE) return 0;
  if (type == KSP_NORM_UNPRECONDITIONED || !std::isfinite(norm_)) return norm_;
  precondition();
  exec_.sweep(Dots<Real>{{}, z_, z_, r_}, method_.domain().reach, scalars_->into(Spare));
  const Scalars::Values sums = scalars_->read(Spare, 2);
  const double scale = std::abs(method_.symmetrisation().scale);
  return (type == KSP_NORM_NATURAL ? std::sqrt(std::abs(sums[Spare + 1]) * scale) : std::sqrt(sums[Spare]) * scale) /
         factor_;
}

template <class Real>
KSPConvergedReason DeflatedCg<Real>::judge_step(PetscInt iteration) {
  // The 2-norm of CG's residual may rise, but seldom by this much.
  constexpr double suspicious_growth = 1e3;
  if (!recovered_ && norm_ > suspicious_growth * progress_.lowest()) {
    if (std::is_same_v<Real, float>) give_up(KSP_DIVERGED_DTOL, {});
    require_consistent(method_, *system_, judge_->target());
    verify();
    recover();
    start();
  }
  double norm = monitored_norm();
  const bool has_norm = judge_->norm_type() != KSP_NORM_NONE;
  // Once a true residual has disappointed, the next is due sooner.
  const double fall = progress_.disappointed() ? 1e-2 : trusted_fall<Real>;
  bool verified = (has_norm && norm <= judge_->target()) || norm_ <= fall * true_norm_;
  // Rounding makes a singular system slightly inconsistent. CG turns round at that level, and would then diverge.
  verified = verified || (progress_.lowest() < 1e3 * trusted_fall<Real> * true_norm_ && norm_ > 2 * progress_.lowest());
  if (verified) verify(), norm = monitored_norm();
  if (system_->x.in_place()) system_->x.vec();  // a monitor may look at the Vec itself
  judge_->report(iteration, norm);
  KSPConvergedReason reason = judge_->test(iteration, norm);
  if (reason > 0 && !verified) {  // a test of the user's own
    verify();
    verified = true;
    if (has_norm) reason = judge_->test(iteration, monitored_norm());
  }
  if (reason != KSP_CONVERGED_ITERATING) return reason;
  if (verified && norm_ == 0) return KSP_CONVERGED_ATOL;

  if (has_norm && progress_.at_floor())
    give_up(KSP_DIVERGED_BREAKDOWN, text("The tolerance is below what double precision can attain on this system: the ",
                                         "true residual stays near ", progress_.best(), ". Ask for less"));
  if (progress_.idle() >= idle_before_diagnosis && has_norm && !std::exchange(diagnosed_, true))
    require_consistent(method_, *system_, judge_->target());
  if (progress_.idle() == (method_.has_adaptive_space() ? idle_before_giving_up : longest_plateau) && has_norm) {
    require_symmetric(method_);
    if (std::is_same_v<Real, float>) give_up(KSP_DIVERGED_BREAKDOWN, {});
  }
  if (verified && (has_pending() || !conjugate_)) start();
  return reason;
}

template <class Real>
void DeflatedCg<Real>::check_health(const Scalars::Values &sums) {
  if (!std::isfinite(sums[PW] + sums[PR] + sums[RR]))
    give_up(KSP_DIVERGED_NANORINF, "The first-level preconditioner or the operator gave NaN or Inf");
  // What is left once the residual has fallen to rounding has no curvature to speak of. It gets verified next.
  if (norm_ <= trusted_fall<Real> * true_norm_ * 100 && !(sums[PW] > 0)) return void(norm_ = 0);
  if (!(sums[PW] > 0))
    give_up(KSP_DIVERGED_INDEFINITE_MAT,
            "The matrix is indefinite: CG met a direction p with p'Ap <= 0. Use -ksp_type minres or -ksp_type gmres");
  if (sums[PR] < 0 && !method_.preconditioner().is(Variant::Adef2) && method_.has_foreign_first_level())
    give_up(KSP_DIVERGED_INDEFINITE_PC, "The first-level preconditioner is not positive definite");
}

/// Blames the system if it can be shown to be at fault, then single precision, and only then the symptom.
template <class Real>
void DeflatedCg<Real>::give_up(KSPConvergedReason reason, const std::string &cause) {
  if (has_pending() && reason != KSP_DIVERGED_NANORINF) add_pending(system_->solution());
  require_consistent(method_, *system_, judge_->target());
  if (!progress_.at_floor()) require_symmetric(method_);
  if (std::is_same_v<Real, float>) throw NeedsDouble();
  throw Refusal(reason, cause);
}

template class DeflatedCg<float>;
template class DeflatedCg<double>;

}  // namespace dpcg
