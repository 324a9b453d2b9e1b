#include "krylov/iteration.hpp"

#include <cmath>

namespace dpcg {

template <class Real>
Iteration<Real>::Iteration(Executor &exec, Method<Real> &method, LinearSystem &system, bool master)
    : exec_(exec),
      method_(method),
      system_(system),
      scalars_(exec, system.comm()),
      r_(exec),
      z_(exec),
      first_(exec),
      master_(master) {}

template <class Real>
void Iteration<Real>::begin() {
  for (Buffer<Real> *vector : {&r_, &z_, &first_.p, &first_.w}) method_.domain().shape(*vector);
  last_ = &first_;
  conjugate_ = stepped_ = false;
  regions_.reset();
}

template <class Real>
void Iteration<Real>::load(double norm) {
  loaded_norm_ = norm;
  stage_ = Stage::Unscaled;
}

/// Makes r from the true residual. That waits until r is needed, which after the last check it is not.
template <class Real>
void Iteration<Real>::scale_residual() {
  if (stage_ != Stage::Unscaled) return;
  const Reach &reach = method_.domain().reach;
  double size = loaded_norm_, *r = system_.r.modify();
  if (method_.weight() != nullptr) {
    exec_.sweep(Convert<double, double>{{}, 1, r, r, method_.weight()}, reach);
    size = system_.norm(r);
  }
  factor_ = std::isnormal(size) ? 1 / size : 1;
  stage_ = Stage::None;
  exec_.sweep(Convert<Real, double>{{}, factor_, r, r_}, reach);
  if (master_) exec_.sweep(Convert<double, double>{{}, factor_, r, r}, reach);
}

template <class Real>
void Iteration<Real>::keep_in_range(std::unique_ptr<FloatingRegions> regions, std::vector<double> diagonal) {
  regions_ = std::move(regions);
  diagonal_ = std::move(diagonal);
}

template <class Real>
void Iteration<Real>::balance_residual() {
  std::vector<Real> stored(diagonal_.size());
  r_.download(stored.data());
  std::vector<double> r(stored.begin(), stored.end());
  regions_->balance(r, diagonal_);
  std::copy(r.begin(), r.end(), stored.begin());
  r_.upload(stored.data());
}

template <class Real>
void Iteration<Real>::precondition() {
  if (stage_ == Stage::Done) return;
  const Logged logged(Event::Precondition);
  scale_residual();
  if (regions_) balance_residual();
  if (stage_ == Stage::None) method_.preconditioner().begin(r_, z_);
  method_.preconditioner().finish(r_, z_, last_->w, scalars_.into(ZW));
  scalars_.reduce(ZW, 1);
  stage_ = Stage::Done;
}

template <class Real>
void Iteration<Real>::step_along(Ratio alpha) {
  Step<Real> step{};
  step.alpha = alpha;
  step.unit = unit();
  step.p = last_->p;
  step.w = last_->w;
  step.weight = method_.weight();
  step.x = system_.solution();
  step.master = master_ ? system_.r.modify() : nullptr;
  step.r = r_;
  step.inverse_diagonal = method_.inverse_diagonal();
  exec_.sweep(step, method_.domain().reach, scalars_.into(RR));
  stage_ = Stage::None;
  log_flops(11.0 * method_.domain().size());
}

template <class Real>
void Iteration<Real>::advance(bool anticipate) {
  const Logged logged(Event::Precondition);
  step_along(scalars_.ratio(Numerator, Denominator));
  conjugate_ = stepped_ = true;
  if (anticipate && !regions_) {
    method_.preconditioner().begin(r_, z_);
    stage_ = Stage::Begun;
  }
  exec_.flush();
}

template <class Real>
Scalars::Values Iteration<Real>::conclude(StepReport &report) {
  const Scalars::Values sums = scalars_.read(RR, 2);
  report.norms.plain = std::sqrt(sums[RR]) / factor_;
  report.norms.scaled = std::sqrt(sums[ScaledRR]) * std::abs(unit());
  const double alpha = sums[Denominator] > 0 ? sums[Numerator] / sums[Denominator] : 0;
  last_alpha_ = std::abs(alpha);
  last_length_ = alpha * unit();
  if (!(sums[Denominator] > 0)) report.fault = Fault::NoCurvature;
  if (!std::isfinite(sums[Denominator] + sums[Numerator] + sums[RR])) report.fault = Fault::NotFinite;
  return sums;
}

template <class Real>
void Iteration<Real>::correct_on_space() {
  scale_residual();
  method_.preconditioner().coarse_only(r_, last_->p);
  method_.op().product(last_->p, r_, last_->w, {});
  step_along({1});
  conjugate_ = false;
}

template <class Real>
void Iteration<Real>::recall_solution(double *x) {
  exec_.run(Convert<double, Real>{{}, -last_length_, last_->p, x, nullptr, nullptr, system_.x.read()},
            method_.domain().size());
}

template <class Real>
double Iteration<Real>::preconditioned_norm(bool natural) {
  precondition();
  exec_.sweep(Dots<Real>{{}, z_, z_, r_}, method_.domain().reach, scalars_.into(Spare));
  const Scalars::Values sums = scalars_.read(Spare, 2);
  const double scale = std::abs(method_.symmetrisation().scale);
  return (natural ? std::sqrt(std::abs(sums[Spare + 1]) * scale) : std::sqrt(sums[Spare]) * scale) / factor_;
}

template <class Real>
double Iteration<Real>::last_step_norm() {
  exec_.sweep(Dots<Real>{{}, last_->p, last_->p, last_->p}, method_.domain().reach, scalars_.into(Spare));
  return std::abs(last_length_) * std::sqrt(scalars_.read(Spare, 1)[Spare]);
}

template <class Real>
double Iteration<Real>::first_step_norm() {
  const double size = preconditioned_norm(false);
  method_.op().product(z_, r_, last_->w, scalars_.into(Denominator));
  const Scalars::Values sums = scalars_.read(Denominator, 2);
  return sums[Denominator] > 0 ? size * std::abs(sums[Numerator]) / sums[Denominator] : size;
}

template class Iteration<float>;
template class Iteration<double>;

}  // namespace dpcg
