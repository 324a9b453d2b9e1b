// Runs a row-projection method on the application's system: normalises the rows, and checks the true residual.
#pragma once

#include "convergence/linear_system.hpp"
#include "convergence/stopping.hpp"
#include "projection/row_methods.hpp"

namespace dpcg {

/// The preconditioned norm is that of the residual of the normalised rows. All calls are collective.
class RowSolver {
 public:
  virtual ~RowSolver() = default;
  /// `rtol` serves the test for a least-squares solution.
  virtual KSPConvergedReason solve(Vec b, Vec x, bool zero_guess, double rtol, ConvergenceTest &test) = 0;
  /// During a solve: copies the solution so far.
  virtual void build_solution(Vec copy) = 0;
  virtual std::string description() const = 0;
};

std::unique_ptr<RowSolver> make_row_solver(Mat matrix, bool transposed, const RowSettings &settings, bool single);

}  // namespace dpcg
