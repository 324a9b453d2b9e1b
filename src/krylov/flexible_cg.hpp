// Flexible CG with one stored direction, for a symmetric operator.
#pragma once

#include "krylov/iteration.hpp"
#include "krylov/lanczos.hpp"

namespace dpcg {

template <class Real>
class FlexibleCg : public Iteration<Real> {
 public:
  /// Its coefficients go to `lanczos`.
  FlexibleCg(Executor &exec, Hierarchy<Real> &hierarchy, LinearSystem &system, bool master, Lanczos &lanczos)
      : Base(exec, hierarchy, system, master), lanczos_(lanczos) {}

  StepReport step(bool anticipate) override;

 protected:
  using Base = Iteration<Real>;
  using Base::a_, Base::conjugate_, Base::factor_, Base::first_, Base::r_, Base::scalars_, Base::z_;
  using Base::advance, Base::level, Base::precondition, Base::vectors;
  static constexpr int PW = Base::Denominator, PR = Base::Numerator, ZW = Base::ZW;

  /// w = A p, with the sums p.w and p.r over all ranks.
  virtual void multiply(const Real *p, Real *w);
  /// From all sums of the step.
  StepReport report(const Scalars::Values &sums, bool restarted);
  /// p.w of the last step.
  double last_curvature() const { return last_curvature_; }

 private:
  Lanczos &lanczos_;
  double last_curvature_ = 0, last_factor_ = 0;
};

}  // namespace dpcg
