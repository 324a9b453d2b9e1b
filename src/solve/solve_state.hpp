// What a solve carries along from one set-up to the next, and the reasons for which it needs another.
#pragma once

#include "convergence/best_iterate.hpp"
#include "krylov/iteration.hpp"

namespace dpcg {

struct SolveState {
  ConvergenceTest &test;
  BestIterate &best;
  PetscInt iteration = -1;  ///< the last that was tested
  Criterion criterion;
  bool may_be_stale = true;      ///< the stored matrix has not been compared with the application's yet
  bool error_fell = true;        ///< as far as the natural norm tells, the last iterate is better than the guess
  bool level_is_noise = false;   ///< only the noise in the row sums fixes the level of x, so its error means nothing
  bool keep_in_range = false;    ///< rounding has driven the iteration out of the range of a singular matrix
  bool was_single = false;       ///< the last attempt was in single precision
  std::optional<Refusal> cause;  ///< a diagnosis, which outweighs the symptoms of later attempts

  /// Whether the test is of the plain norm of b - A x.
  bool tests_plain_norm() const { return test.norm_type() == KSP_NORM_UNPRECONDITIONED; }
  /// The plain norm that satisfies the test; zero if that is not known.
  double plain_target() const { return tests_plain_norm() ? criterion.limits().target : 0; }
};

/// The part of a solve that runs on one set-up.
template <class Real>
struct Attempt {
  Executor &exec;
  ScaledOperator<Real> &a;
  Hierarchy<Real> &hierarchy;
  Iteration<Real> &iteration;
  LinearSystem &system;
  SolveState &state;
};

/// The iteration cannot go on. Another set-up may do better; if none is left, this is the cause.
struct Setback : Refusal {
  explicit Setback(const Refusal &refusal) : Refusal(refusal) {}
};

/// The stored copy of the matrix is not the application's matrix any more.
struct StaleCopy : std::exception {};

/// The row sums that were taken for noise keep the residual above the tolerance.
struct NoiseMatters : std::exception {
  explicit NoiseMatters(std::optional<Refusal> found) : inconsistency(std::move(found)) {}
  std::optional<Refusal> inconsistency;  ///< the cause to give if the noise does not make the matrix regular enough
};

/// The solve converges so slowly that a set-up of this strength is due.
struct TooSlow : std::exception {
  explicit TooSlow(Strength due) : strength(due) {}
  Strength strength;
};

/// Another PC or an operator without entries has changed unnoticed, and the hierarchy has adapted to that.
struct Recalibrated : std::exception {};

}  // namespace dpcg
