/* The types register again after a second PetscInitialize(), and solve. */
#include <petscdpcg.h>

#include "../../examples/tutorials/bubble.h"

static PetscErrorCode Solve(void) {
  Mat A;
  Vec b, x;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(DPCGInitializePackage());
  PetscCall(
      PetscOptionsInsertString(NULL, "-ksp_type dpcg -pc_type neumann2 -ksp_max_it 30 -ksp_error_if_not_converged"));
  PetscCall(CreateBubbleSystem(&A, &b, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  if (MPI_Init(&argc, &argv) != MPI_SUCCESS) return 1;
  for (int round = 0; round < 2; round++) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(Solve());
    PetscCall(PetscFinalize());
  }
  return MPI_Finalize();
}
