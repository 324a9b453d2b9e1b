#include "krylov/gcr.hpp"

#include <cmath>

namespace dpcg {

template <class Real>
Gcr<Real>::Gcr(Executor &exec, Method<Real> &method, LinearSystem &system, bool master)
    : Base(exec, method, system, master), products_(exec, system.comm()), t_(exec) {}

template <class Real>
void Gcr<Real>::begin() {
  Base::begin();
  method_.domain().shape(t_);
}

/// A new residual is not orthogonal to the old images, and no step of their cycle could take that part away.
template <class Real>
void Gcr<Real>::load(double norm) {
  Base::load(norm);
  squares_.clear();
}

template <class Real>
StepReport Gcr<Real>::step(bool anticipate) {
  if (!conjugate_) squares_.clear();
  search();                   // z = B r
  find_direction();           // p = z - sum beta_j p_j, so that w = S p is orthogonal to all w_j
  this->advance(anticipate);  // x += alpha p, r -= alpha w, with alpha = <w, r> / <w, w>

  StepReport report;
  const Scalars::Values sums = this->conclude(report);
  squares_.push_back(sums[Base::Denominator]);
  report.natural = std::sqrt(sums[Base::Spare]) / factor_;
  // Below this share of the square of the residual, a step has hardly changed it.
  constexpr double least_gain = 0.2;
  idle_ = sums[Base::Numerator] * sums[Base::Numerator] < least_gain * sums[Base::Denominator] * sums[Base::Spare];
  if (report.fault == Fault::NoCurvature) report.fault = Fault::Stagnation;
  if (report.fault == Fault::None) report.fault = review_cycle(report.natural);
  return report;
}

/// After a step that has hardly changed r, B r would be the last direction again, and only rounding would be new. Then
/// the last image takes its place, as in GMRES. This is the adaptive basis of Jiranek and Rozloznik.
template <class Real>
void Gcr<Real>::search() {
  if (!idle_ || squares_.empty()) return this->precondition();
  const Logged logged(Event::Precondition);
  this->scale_residual();
  exec_.sweep(Combine<Real>{{}, {1 / std::sqrt(squares_.back())}, last_->w, {0}, nullptr, t_}, method_.domain().reach);
  method_.preconditioner().apply(t_, z_, t_, {});
}

template <class Real>
typename Gcr<Real>::Direction &Gcr<Real>::direction(int k) {
  if (k > static_cast<int>(later_.size())) later_.push_back(std::make_unique<Direction>(exec_));
  Direction &result = k == 0 ? this->first_ : *later_[k - 1];
  method_.domain().shape(result.p);
  method_.domain().shape(result.w);
  return result;
}

/// D^-1 w, in a work vector.
template <class Real>
const Real *Gcr<Real>::weighted(const Real *w) {
  exec_.sweep(Multiply<Real>{{}, method_.inverse_diagonal(), w, t_}, method_.domain().reach);
  return t_;
}

/// Classical Gram-Schmidt: all products in one reduction, and all updates in one pass. The image is a second product
/// and not the same combination of images, which in single precision would miss the rounding of p.
template <class Real>
void Gcr<Real>::find_direction() {
  const Logged logged(Event::Product);
  const Reach &reach = method_.domain().reach;
  const auto earlier = static_cast<int>(squares_.size());
  last_ = &direction(earlier);
  Real *p = last_->p, *w = last_->w;
  exec_.sweep(Combine<Real>{{}, {1}, z_, {0}, nullptr, p}, reach);
  method_.op().product(p, r_, w, {});
  if (earlier > 0) {
    const Real *t = weighted(w);
    for (int j = 0; j < earlier; j += 2)
      exec_.sweep(Dots<Real>{{}, t, direction(j).w, direction(j + 1).w}, reach, products_.into(j));
    const auto products = products_.read(0, earlier);
    for (int j = 0; j < earlier; ++j) {
      const double beta = squares_[j] > 0 ? products[j] / squares_[j] : 0;
      exec_.sweep(Combine<Real>{{}, {-beta}, direction(j).p, {1}, p, p}, reach);
    }
    method_.op().product(p, r_, w, {});
  }
  exec_.sweep(Dots<Real>{{}, weighted(w), w, r_}, reach, scalars_.into(Base::Denominator));
  exec_.sweep(Dots<Real>{{}, weighted(r_), r_, r_}, reach, scalars_.into(Base::Spare));
  scalars_.reduce(Base::Denominator, Base::Spare + 1);
  log_flops((4.0 * earlier + 8) * method_.domain().size());
}

/// Restarts when the directions have run out, or sooner once they have gained two digits. In single precision the old
/// images are then no longer orthogonal enough to help: keeping them cost half as many iterations again.
template <class Real>
Fault Gcr<Real>::review_cycle(double norm) {
  // Full cycles that leave the last share of the residual would need 2,500 iterations for six digits.
  constexpr std::size_t short_cycle = 10;
  constexpr double gained = 1e-2, stagnant = 0.85;
  if (squares_.size() == 1) norm_at_restart_ = norm;
  const bool full = squares_.size() == most_directions;
  if (full || (squares_.size() >= short_cycle && norm < gained * norm_at_restart_)) squares_.clear();
  return full && norm > stagnant * norm_at_restart_ ? Fault::Stagnation : Fault::None;
}

template class Gcr<float>;
template class Gcr<double>;

}  // namespace dpcg
