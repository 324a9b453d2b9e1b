#include "krylov/flexible_cg.hpp"

#include <cmath>

namespace dpcg {

template <class Real>
FlexibleCg<Real>::FlexibleCg(Executor &exec, Method<Real> &method, LinearSystem &system, bool master, Lanczos &lanczos)
    : Base(exec, method, system, master), lanczos_(lanczos), pending_(exec) {}

template <class Real>
void FlexibleCg<Real>::begin() {
  Base::begin();
  if (!has_pending()) return;
  pending_.shape(method_.coarse_size(), 1);
  pending_.zero();
}

template <class Real>
StepReport FlexibleCg<Real>::step(bool anticipate) {
  const bool restarts = !conjugate_;
  this->precondition();       // z = B r
  find_direction();           // p = z - (z.w / p.w) p, w = S p
  this->advance(anticipate);  // x += alpha p, r -= alpha w, with alpha = p.r / p.w

  StepReport report;
  const Scalars::Values sums = this->conclude(report);
  report.natural = std::sqrt(std::abs(sums[PR])) / factor_;
  const bool must_be_definite = method_.has_foreign_first_level() && !method_.preconditioner().is(Variant::Adef2);
  if (report.fault == Fault::None && sums[PR] < 0 && must_be_definite) report.fault = Fault::IndefinitePc;
  if (restarts || factor_ != last_factor_ || report.fault != Fault::None) lanczos_.close();
  if (report.fault == Fault::None) lanczos_.step(sums[PR] / sums[PW], restarts ? 0 : -sums[ZW] / last_curvature_);
  last_curvature_ = sums[PW];
  last_factor_ = factor_;
  return report;
}

/// The new direction is conjugate to the last even if B has changed.
template <class Real>
void FlexibleCg<Real>::find_direction() {
  const Logged logged(Event::Product);
  const Reach &reach = method_.domain().reach;
  Real *p = first_.p, *w = first_.w;
  exec_.sweep(Combine<Real>{{}, {1}, z_, conjugate_ ? scalars_.ratio(ZW, PW, -1) : Ratio{0}, p, p}, reach);
  method_.op().product(p, r_, w, scalars_.into(PW));
  if (has_pending()) {
    projected_ = method_.preconditioner().project(w);
    exec_.sweep(Dots<Real>{{}, p, w, r_}, reach, scalars_.into(PW));
  }
  scalars_.reduce(PW, 2);
  if (has_pending())
    exec_.run(Combine<Real>{{}, scalars_.ratio(PR, PW, -1), projected_, {1}, pending_, pending_},
              method_.coarse_size());
}

/// x += factor Z e
template <class Real>
void FlexibleCg<Real>::add_coarse(double factor, const Real *e, double *x) {
  const Real *fine = method_.preconditioner().expand(e);
  exec_.run(Convert<double, Real>{{}, factor, fine, x, nullptr, nullptr, x}, method_.domain().size());
}

template <class Real>
void FlexibleCg<Real>::add_pending(double *x) {
  if (has_pending()) add_coarse(this->unit(), pending_, x);
}

template <class Real>
void FlexibleCg<Real>::complete_solution() {
  if (!has_pending()) return;
  add_pending(this->system_.solution());
  pending_.zero();
}

template <class Real>
void FlexibleCg<Real>::recall_solution(double *x) {
  Base::recall_solution(x);
  add_pending(x);
  if (has_pending()) add_coarse(this->last_length_, projected_, x);
}

template class FlexibleCg<float>;
template class FlexibleCg<double>;

}  // namespace dpcg
