static const char help[] = "A pressure equation with one bubble. The program knows nothing of the plugin.\n";

#include "bubble.h"

int main(int argc, char **argv) {
  Mat A;
  Vec b, x, level_set;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CreateBubbleSystem(&A, &b, &level_set));
  PetscCall(VecDuplicate(b, &x));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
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
    args: -dll_append ${DPCG_LIBRARY} -ksp_type dpcg -pc_type neumann2 -ksp_rtol 1e-10

TEST*/
