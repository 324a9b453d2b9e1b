static const char help[] = "Links the library, and gives it the application's level set.\n";

#include <petscdpcg.h>

#include "bubble.h"

int main(int argc, char **argv) {
  Mat A;
  Vec b, x, level_set;
  KSP ksp;
  PC pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(DPCGInitializePackage());
  PetscCall(CreateBubbleSystem(&A, &b, &level_set));
  PetscCall(VecDuplicate(b, &x));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPDPCG));
  PetscCall(KSPDPCGSetLevelSet(ksp, level_set));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNEUMANN2));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(ReportSolve(ksp));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&level_set));
  PetscCall(PetscFinalize());
  return 0;
}

/* clang-format off */
/*TEST

  test:
    nsize: {{1 2}}
    args: -ksp_rtol 1e-10

TEST*/
