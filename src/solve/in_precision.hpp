// The part of the solver that depends on the precision: the levels, and the iteration with its vectors.
#pragma once

#include "solve/solve_state.hpp"

namespace dpcg {

/// All calls are collective.
template <class Real>
class InPrecision {
 public:
  InPrecision(Executor &exec, LinearSystem &system, bool standalone);

  // These two begin a set-up, which may use the memory of the iteration's vectors.
  /// As FinestSystem::bands().
  BandedMatrix<Real> &bands();
  /// As Hierarchy::store().
  void store(Premises premises, std::optional<Intake> intake);

  /// Runs a Supervisor. The hierarchy must be prepared.
  Outcome iterate(SolveState &state);
  /// Puts that of the system's x into the state.
  void estimate_error(SolveState &state);
  /// x = B b, for the system's vectors.
  void precondition();

  Hierarchy<Real> hierarchy;

 private:
  Iteration<Real> &iteration(Lanczos &lanczos);

  Executor &exec_;
  LinearSystem &system_;
  IterationKind kind_ = IterationKind::None;
  std::unique_ptr<Iteration<Real>> iteration_;
  Buffer<Real> r_, z_;
};

}  // namespace dpcg
