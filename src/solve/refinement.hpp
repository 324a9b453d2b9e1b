// Iterative refinement: corrections in any precision, with the residual and the solution in double.
#pragma once

#include "convergence/criterion.hpp"
#include "support/owned.hpp"

namespace dpcg {

class InnerSolver {
 public:
  virtual ~InnerSolver() = default;
  /// Solves A e = r roughly. Throws a Refusal if e is of no use.
  virtual void find_correction(Vec r, Vec e) = 0;
  /// How the last of those solves ended, as a sentence.
  virtual std::string last_outcome() const = 0;
};

/// One solve. All calls are collective.
class Refinement {
 public:
  struct Problem {
    Mat amat = nullptr, pmat = nullptr;
    Vec b = nullptr, x = nullptr;
    bool transposed = false;
  };

  Refinement(const Problem &problem, InnerSolver &inner, ConvergenceTest &test);
  /// If it fails, by its result or by a Refusal, it leaves the best iterate that it has seen.
  KSPConvergedReason run();

 private:
  Norms measure(Vec residual);
  Norms residual();
  KSPConvergedReason iterate(Norms norms);
  void keep_as_best(double norm);
  void restore_best();

  Problem problem_;
  InnerSolver &inner_;
  ConvergenceTest &test_;
  Owned<Vec> residual_, scaled_, correction_, best_;
  Owned<Vec> inverse_diagonal_;  ///< null if only the plain norm counts
  double best_norm_ = 0;
};

}  // namespace dpcg
