// What a solve carries along from one set-up to the next, and the reasons for which it needs another.
#pragma once

#include <variant>

#include "convergence/best_iterate.hpp"
#include "convergence/pace.hpp"
#include "krylov/iteration.hpp"
#include "krylov/lanczos.hpp"
#include "solve/factoring.hpp"

namespace dpcg {

struct SolveState {
  ConvergenceTest &test;
  BestIterate &best;
  Lanczos &lanczos;         ///< of CG on the present set-up
  PetscInt iteration = -1;  ///< the last that was tested
  Criterion criterion;
  Pace pace;                       ///< of the natural norm, on the present set-up
  std::optional<double> error;     ///< the estimate for the present x, relative to that
  bool may_be_stale = true;        ///< the stored matrix has not been compared with the application's yet
  bool error_fell = true;          ///< as far as the natural norm tells, the last iterate is better than the guess
  bool has_a_digit = true;         ///< the last estimate of the error, if there has been one, was below the size of x
  bool keep_in_range = false;      ///< rounding may have driven the iteration out of the range of a singular matrix
  bool bears_slowness = false;     ///< no set-up that is left would be faster
  bool may_be_scaled = false;      ///< see Footing
  Factoring *factoring = nullptr;  ///< null unless that rung is left
  std::optional<Refusal> cause;    ///< a diagnosis, which outweighs the symptoms of later attempts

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

  const Plan &plan() const { return hierarchy.plan(); }
};

enum class Trouble {
  Slow,     ///< the iteration could go on
  Dear,     ///< but the factors of the matrix would cost less
  Stalled,  ///< it has broken down, or its corrections have stopped shrinking
  Digits,   ///< x is as good as its digits allow, and the tolerance asks for more
  Noise,    ///< row sums that were taken for noise keep the residual up
  Changed,  ///< the matrix or the PC is not what the set-up was made for
};

/// Why an attempt has ended without a verdict. If no other set-up does better, `cause` is that of the failure.
struct Setback {
  Trouble trouble;
  Refusal cause;
};

using Outcome = std::variant<KSPConvergedReason, Setback>;

}  // namespace dpcg
