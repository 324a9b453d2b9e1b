// Solvers side by side on one system: set-up plus solve, and the true residual.
#pragma once

#include <functional>
#include <vector>

#include "support/owned.hpp"

namespace contest {

using dpcg::Owned;

struct Entrant {
  std::string name, options;
  bool structured = false;  ///< needs hypre's own matrix type on a DMDA
};

inline const Entrant headline = {"dpcg", "-ksp_type dpcg -pc_type neumann2"};

/// PETSc's and hypre's solvers, as far as this PETSc has them. All stop on the unpreconditioned norm.
std::vector<Entrant> symmetric_peers();
std::vector<Entrant> general_entrants();

struct Match {
  Mat matrix = nullptr;
  Vec rhs = nullptr;
  Vec guess = nullptr;  ///< may be null
  double rtol = 1e-6, time_limit = 60;
  int steps = 1;
  /// Gives the matrix and right-hand side the values of a step. Each step starts from the last solution.
  std::function<void(int)> assemble;
};

struct Score {
  std::string failure;  ///< empty if every true residual was within 1.5 times the tolerance, and not by scaling
  PetscInt iterations = 0;
  double setup = 0, total = 0, residual = 0;
  Owned<Vec> solution;
};

/// With a new KSP each time, the best of `repeats`. Collective.
Score run(const Entrant &entrant, const Match &match, int repeats = 1);

/// |b - A x| / |b|, without the part of b in a declared left null space.
double true_residual(Mat matrix, Vec rhs, Vec solution);

/// The same once every row is divided by its size, so that no scaling of rows changes it.
double scaled_residual(Mat matrix, Vec rhs, Vec solution);

/// Empty, unless a few large rows, such as penalties, hide from the true residual that the others are unsolved.
std::string scaling_objection(Mat matrix, Vec rhs, Vec solution, double rtol);

void print_heading(MPI_Comm comm);
void print(MPI_Comm comm, const Entrant &entrant, const Score &score);

}  // namespace contest
