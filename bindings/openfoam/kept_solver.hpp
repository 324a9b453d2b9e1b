// What stays from solve to solve. OpenFOAM makes a new solver object for each.
#pragma once

#include "aij_copy.hpp"
#include "petsc_session.hpp"

namespace dpcg::foam {

struct Limits {
  double target;  ///< for the 1-norm of the residual
  Foam::label least_iterations, most_iterations;
};

struct Outcome {
  Foam::label iterations = 0;
  double residual = 0;  ///< its 1-norm
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  std::string cause;  ///< of a divergence
};

/// All calls are collective, and need floating-point traps masked.
class KeptSolver {
 public:
  /// For a mesh with this communicator of OpenFOAM's.
  explicit KeptSolver(Foam::label communicator);

  /// Solves A correction = residual.
  Outcome solve(const LduSystem &system, const Foam::scalarField &residual, Foam::scalarField &correction,
                const Limits &limits);

 private:
  void follow(const LduSystem &system);
  bool copy_is_exact() const;
  void create_shell();
  static PetscErrorCode multiply(Mat shell, Vec x, Vec image);
  Owned<Vec> view_of(const Foam::scalarField &field) const;
  void iterate(Vec b, Vec x, double target, Foam::label most_iterations, Outcome &outcome);

  std::shared_ptr<PetscSession> session_;
  MPI_Comm comm_;
  AijCopy copy_;
  const LduSystem *system_ = nullptr;  ///< during a solve
  Owned<Mat> shell_;                   ///< OpenFOAM's own product, where the copy lacks something
  Owned<KSP> ksp_;
};

}  // namespace dpcg::foam
