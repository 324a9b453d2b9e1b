// The iteration: flexible CG, for every variant, precision, path and back end.
//
// It runs on S z = r, where r is the true residual times W and a factor that gives it the norm 1. The true residual is
// recomputed in double from the application's matrix before any claim of convergence, and whenever the recurrence has
// fallen as far as its precision can be trusted.
#pragma once

#include "deflation/method.hpp"
#include "krylov/judge.hpp"
#include "krylov/lanczos.hpp"
#include "krylov/progress.hpp"
#include "krylov/system.hpp"
#include "sparse/floating.hpp"

namespace dpcg {

template <class Real>
class DeflatedCg {
 public:
  /// With `master`, the recurrence for the residual is kept in double.
  DeflatedCg(Executor &exec, Method<Real> &method, bool master);

  /// Allocates the vectors for the method's present domain.
  void set_up();
  /// Iterates from the count in `iteration`. Throws a Refusal where the system is at fault, and in single precision
  /// NeedsDouble where the precision may be. Collective.
  KSPConvergedReason solve(System &system, Judge &judge, PetscInt &iteration, Lanczos &lanczos);
  /// During a solve: the correction that def1 still owes to x is added to `x`, in the executor's memory.
  void add_pending(double *x);
  bool has_pending() const { return method_.preconditioner().is(Variant::Def1); }

 private:
  enum Slot { PW, PR, ZW, RR, Spare };

  void advance(bool anticipate);
  void step_along(Ratio alpha);
  void start();
  void load_true_residual();
  void scale_residual();
  void verify();
  void rescale_guess();
  void recover();
  void balance_residual();
  void precondition();
  double monitored_norm();
  KSPConvergedReason judge_step(PetscInt iteration);
  void check_health(const Scalars::Values &sums);
  [[noreturn]] void give_up(KSPConvergedReason reason, const std::string &cause);

  Executor &exec_;
  Method<Real> &method_;
  bool master_;
  std::unique_ptr<Scalars> scalars_;
  Buffer<Real> r_, z_, p_, w_, pending_;

  System *system_ = nullptr;
  Judge *judge_ = nullptr;
  Progress progress_;
  double factor_ = 1;                ///< r = factor W (b - A x)
  double norm_ = 0, true_norm_ = 0;  ///< of b - A x: now, and when it was last recomputed
  bool conjugate_ = false;           ///< whether the next direction builds on the last
  bool diagnosed_ = false, recovered_ = false;
  std::unique_ptr<FloatingRegions> regions_;  ///< after recover(), if there are any
  std::vector<double> diagonal_;
  enum class Stage { Unscaled, None, Begun, Done } stage_ = Stage::None;  ///< of z = B r
};

}  // namespace dpcg
