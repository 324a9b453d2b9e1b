// Solves a system with a Border through the Schur complement of that, S = C - V^T K^-1 U.
#pragma once

#include <petscblaslapack.h>

#include "solve/border.hpp"
#include "solve/deflated_solver.hpp"

namespace dpcg {

/// A step solves with K for the present y, and then moves y and x together so that the border's equations hold. Those
/// solves are held to the criterion of any other. All calls are collective.
class BorderedSolver {
 public:
  BorderedSolver(const Request &request, const std::vector<PetscInt> &constraints, bool transposed);

  /// Its iterations are those steps. After a Refusal, x is that of the last.
  KSPConvergedReason solve(Vec b, Vec x, ConvergenceTest &test);
  bool is_transposed() const { return transposed_; }
  std::vector<std::string> describe() const;

 private:
  double residual_norm(Vec b, Vec x) const;
  bool solve_interior(Vec f, Vec x, const Tolerances &limits, ConvergenceTest &test);
  void factor_complement(double tolerance, ConvergenceTest &test);
  double step(Vec b, Vec x, const Tolerances &limits, ConvergenceTest &test);

  Mat matrix_;
  bool transposed_;
  Border border_;
  DeflatedSolver solver_;
  std::vector<Owned<Vec>> response_;  ///< K^-1 U; empty until the first step
  double tolerance_of_responses_ = 1;
  std::vector<double> complement_;  ///< its LU factors
  std::vector<PetscBLASInt> pivots_;
  PetscInt inner_iterations_ = 0;  ///< in the last solve
};

}  // namespace dpcg
