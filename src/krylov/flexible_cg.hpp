// Flexible CG with one stored direction, for a symmetric operator.
#pragma once

#include "krylov/iteration.hpp"
#include "krylov/lanczos.hpp"

namespace dpcg {

template <class Real>
class FlexibleCg final : public Iteration<Real> {
 public:
  /// Its coefficients go to `lanczos`.
  FlexibleCg(Executor &exec, Method<Real> &method, LinearSystem &system, bool master, Lanczos &lanczos);

  void begin() override;
  StepReport step(bool anticipate) override;

  /// DEF1 iterates on P A, and sums up the coarse part of the solution on the coarse level.
  bool has_pending() const override { return method_.preconditioner().is(Variant::Def1); }
  void add_pending(double *x) override;
  void complete_solution() override;
  void recall_solution(double *x) override;

 private:
  using Base = Iteration<Real>;
  using Base::conjugate_, Base::exec_, Base::factor_, Base::first_, Base::method_, Base::r_, Base::scalars_, Base::z_;
  static constexpr int PW = Base::Denominator, PR = Base::Numerator, ZW = Base::ZW;

  void find_direction();
  void add_coarse(double factor, const Real *e, double *x);

  Lanczos &lanczos_;
  Buffer<Real> pending_;
  const Real *projected_ = nullptr;  ///< E^-1 Z^T A p of the last step of DEF1
  double last_curvature_ = 0, last_factor_ = 0;
};

}  // namespace dpcg
