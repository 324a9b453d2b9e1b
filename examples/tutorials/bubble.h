/* The system of the C tutorials: -div(grad p / density) = 1 on a square with p = 0 around it, and a light bubble. */
#ifndef BUBBLE_H
#define BUBBLE_H

#include <petscksp.h>

/* Positive inside the bubble. */
static inline PetscReal LevelSet(PetscInt n, PetscInt x, PetscInt y) {
  return 0.25 - hypot(((PetscReal)x + 0.5) / (PetscReal)n - 0.5, ((PetscReal)y + 0.5) / (PetscReal)n - 0.5);
}

static inline PetscErrorCode CreateBubbleSystem(Mat *A, Vec *b, Vec *level_set) {
  PetscInt n = 64, first, last;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n, n * n, 5, NULL, 4, NULL, A));
  PetscCall(MatCreateVecs(*A, level_set, b));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    const PetscInt x = row % n;
    const PetscInt y = row / n;
    const PetscInt around[4][2] = {{x - 1, y}, {x + 1, y}, {x, y - 1}, {x, y + 1}};
    for (int k = 0; k < 4; k++) {
      const PetscInt u = around[k][0];
      const PetscInt v = around[k][1];
      const PetscReal face = 2 / ((LevelSet(n, x, y) > 0 ? 1e-3 : 1) + (LevelSet(n, u, v) > 0 ? 1e-3 : 1));
      PetscCall(MatSetValue(*A, row, row, face, ADD_VALUES));
      if (u >= 0 && u < n && v >= 0 && v < n) PetscCall(MatSetValue(*A, row, v * n + u, -face, ADD_VALUES));
    }
    PetscCall(VecSetValue(*level_set, row, LevelSet(n, x, y), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(*level_set));
  PetscCall(VecAssemblyEnd(*level_set));
  PetscCall(VecSet(*b, 1 / (PetscReal)(n * n)));
  PetscFunctionReturn(0);
}

static inline PetscErrorCode ReportSolve(KSP ksp) {
  KSPConvergedReason reason;
  KSPType type;
  PetscReal peak;
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetSolution(ksp, &x));
  PetscCall(VecMax(x, NULL, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s, peak pressure %d millionths\n", type, KSPConvergedReasons[reason],
                        (int)(1e6 * peak)));
  PetscFunctionReturn(0);
}

#endif
