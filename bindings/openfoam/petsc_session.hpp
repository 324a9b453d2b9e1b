// PETSc within a program that knows nothing of it.
#pragma once

#include <petscdpcg.h>

#include <memory>

namespace dpcg::foam {

/// PETSc runs for as long as anyone holds the session. Meshes end before MPI does, so what they own may hold it.
class PetscSession {
 public:
  /// Collective, if PETSc has yet to start.
  static std::shared_ptr<PetscSession> join(bool on_all_ranks);

  explicit PetscSession(bool on_all_ranks);
  PetscSession(const PetscSession &) = delete;
  PetscSession &operator=(const PetscSession &) = delete;
  ~PetscSession();

 private:
  bool has_started_petsc_ = false;
};

}  // namespace dpcg::foam
