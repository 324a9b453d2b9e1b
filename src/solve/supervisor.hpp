// Runs an iteration on the application's system, and decides when it is over.
#pragma once

#include "convergence/pace.hpp"
#include "solve/acceptance.hpp"

namespace dpcg {

/// All calls are collective.
template <class Real>
class Supervisor : Attempt<Real> {
 public:
  explicit Supervisor(const Attempt<Real> &attempt)
      : Attempt<Real>(attempt), residual_(attempt), acceptance_(attempt, residual_) {}

  /// Begins the solve, or goes on with it. Throws what solve_state.hpp lists, or a Refusal for input that is not
  /// finite.
  KSPConvergedReason run();

 private:
  using Attempt<Real>::a, Attempt<Real>::exec, Attempt<Real>::hierarchy;
  using Attempt<Real>::iteration, Attempt<Real>::state, Attempt<Real>::system;

  KSPConvergedReason begin();
  void rescale_guess();
  void resume();
  bool is_too_soft_for_single() const;
  void restore_levels(const FloatingRegions &regions);
  bool lower_floor();
  void start();
  void satisfy_held_rows();
  void take_step();
  void give_up_on(Fault fault);
  bool has_run_away() const;
  KSPConvergedReason accept_step();
  KSPConvergedReason judge_step();
  void watch_for_stalls();
  void watch_precision();
  void watch_floor();
  void diagnose_stall();
  void watch_noise();
  Pace expected_pace() const;
  void watch_pace();
  [[noreturn]] void give_up(KSPConvergedReason reason, const std::string &cause);

  Verifier<Real> residual_;
  Acceptance<Real> acceptance_;
  Pace pace_ = expected_pace();
  Pace pace_of_single_{8, 30}, healthy_pace_{8, 256};
  /// The natural norm: now, at the first step, and the least since the last true residual.
  double natural_ = 0, first_natural_ = 0, least_natural_ = 0;
  bool always_verify_ = false, diagnosed_ = false, has_lowered_floor_ = false;
};

}  // namespace dpcg
