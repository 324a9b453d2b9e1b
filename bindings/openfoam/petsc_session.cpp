#include "petsc_session.hpp"

#include <cstdlib>

#include "support/error.hpp"

namespace dpcg::foam {
namespace {

/// A serial run has no MPI. PETSc would end it with itself, and it cannot start twice.
void start_mpi() {
  int is_running = 0;
  check_mpi(MPI_Initialized(&is_running));
  if (is_running != 0) return;
  int provided = 0;
  check_mpi(MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided));
  std::atexit([] {
    const MaskedTraps traps;
    int has_ended = 0;  // some versions of OpenFOAM end it, whoever has started it
    MPI_Finalized(&has_ended);
    if (has_ended == 0) MPI_Finalize();
  });
}

}  // namespace

std::shared_ptr<PetscSession> PetscSession::join(bool on_all_ranks) {
  static std::weak_ptr<PetscSession> running;
  std::shared_ptr<PetscSession> session = running.lock();
  if (!session) session = std::make_shared<PetscSession>(on_all_ranks);
  running = session;
  return session;
}

PetscSession::PetscSession(bool on_all_ranks) {
  PetscBool is_running = PETSC_FALSE;
  check(PetscInitialized(&is_running));
  if (is_running == PETSC_FALSE) {
    start_mpi();
    PETSC_COMM_WORLD = on_all_ranks ? MPI_COMM_WORLD : MPI_COMM_SELF;
    check(PetscOptionsSetValue(nullptr, "-no_signal_handler", nullptr));  // OpenFOAM has its own
    check(PetscInitializeNoArguments());
    has_started_petsc_ = true;
  }
  check(DPCGInitializePackage());
}

PetscSession::~PetscSession() {
  const MaskedTraps traps;
  if (has_started_petsc_) (void)PetscFinalize();
}

}  // namespace dpcg::foam
