// What the two forms of CG have in common: their sums, and what those tell about the preconditioned operator.
#pragma once

#include "krylov/iteration.hpp"
#include "krylov/lanczos.hpp"

namespace dpcg {

template <class Real>
class CgBase : public Iteration<Real> {
 public:
  /// Its coefficients go to `lanczos`.
  CgBase(Executor &exec, Hierarchy<Real> &hierarchy, LinearSystem &system, Lanczos &lanczos)
      : Base(exec, hierarchy, system), w_(exec), lanczos_(lanczos) {
    this->domain().shape(w_);
  }

  void begin() override {
    Base::begin();
    steps_ = 0;
    sum_of_steps_ = 0;
  }
  /// The mean of this solve, since a single one can be far shorter.
  double step_length() const override { return sum_of_steps_ / steps_; }

 protected:
  using Base = Iteration<Real>;
  static constexpr int PW = Base::Denominator, PR = Base::Numerator, ZW = Base::ZW;

  /// From all sums of the step.
  StepReport report(const Scalars::Values &sums, bool restarted) {
    StepReport result = this->review(sums);
    result.natural = std::sqrt(std::abs(sums[PR])) / this->factor_;
    ++steps_;
    sum_of_steps_ += Base::step_length();
    const Plan &plan = this->hierarchy_.plan();
    const bool must_be_definite = plan.smoother == SmootherKind::Pc && plan.variant != Variant::Adef2;
    if (result.fault == Fault::None && sums[PR] < 0 && must_be_definite) result.fault = Fault::IndefinitePc;

    if (restarted || this->factor_ != last_factor_ || result.fault != Fault::None) lanczos_.close();
    if (result.fault == Fault::None) lanczos_.step(sums[PR] / sums[PW], restarted ? 0 : -sums[ZW] / last_curvature_);
    last_curvature_ = sums[PW];
    last_factor_ = this->factor_;
    return result;
  }
  /// p.w of the last step.
  double last_curvature() const { return last_curvature_; }

  Buffer<Real> w_;  ///< the image of the direction

 private:
  Real *spare_vector() override { return w_; }

  Lanczos &lanczos_;
  int steps_ = 0;
  double last_curvature_ = 0, last_factor_ = 0, sum_of_steps_ = 0;
};

}  // namespace dpcg
