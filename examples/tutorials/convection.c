static const char help[] =
    "The nine convection-diffusion problems of Elble, Sahinidis and Vouzis on the unit cube, by central differences,\n"
    "with each row scaled to the norm 1. -problem 1..9, -n points a side, -discrete for b = A u, -times.\n";

#include <petscdmda.h>
#include <petscksp.h>
#include <petsctime.h>

/* Laplace(u) + c . grad(u) + c[3] u = F. In problems 8 and 9, c is inside the derivative. */
static void Coefficients(PetscInt problem, const PetscReal p[3], PetscReal c[4]) {
  const PetscReal x = p[0];
  const PetscReal y = p[1];
  const PetscReal z = p[2];
  const PetscReal e = 1000 * exp(x * y * z);
  const PetscReal steep = -1e5 * x * x;
  const PetscReal table[9][4] = {{1000, 0, 0, 0},
                                 {e, e, -e, 0},
                                 {100 * x, -y, z, x * y * z > 0 ? 100 * (x + y + z) / (x * y * z) : 0},
                                 {steep, steep, steep, 0},
                                 {-1000 * (1 + x * x), 100, 100, 0},
                                 {-1000 * (1 - 2 * x), -1000 * (1 - 2 * y), -1000 * (1 - 2 * z), 0},
                                 {-1000 * x * x, 0, 0, 1000},
                                 {-10 * exp(x * y), -10 * exp(-x * y), 0, 0},
                                 {-1000 * exp(x * y), -1000 * exp(-x * y), 0, 0}};
  for (int k = 0; k < 4; k++) c[k] = table[problem - 1][k];
}

static PetscReal Solution(PetscInt problem, const PetscReal p[3]) {
  const PetscReal x = p[0];
  const PetscReal y = p[1];
  const PetscReal z = p[2];
  if (problem == 1) return x * y * z * (1 - x) * (1 - y) * (1 - z);
  if (problem == 2) return x + y + z;
  return problem >= 8 ? 1 : exp(x * y * z) * sin(PETSC_PI * x) * sin(PETSC_PI * y) * sin(PETSC_PI * z);
}

static PetscReal Tolerance(PetscInt problem) {
  if (problem == 3) return 1e-4;
  if (problem == 7) return 5e-4;
  return 1e-7;
}

/* F, by differences of fourth order that are accurate to nine digits. */
static PetscReal Source(PetscInt problem, const PetscReal p[3], const PetscReal c[4]) {
  const PetscReal step = 2e-3;
  const PetscReal slope[5] = {1, -8, 0, 8, -1};
  const PetscReal bend[5] = {-1, 16, -30, 16, -1};
  PetscReal sum = c[3] * Solution(problem, p);
  for (int d = 0; d < 3; d++)
    for (int k = 0; k < 5; k++) {
      PetscReal q[3] = {p[0], p[1], p[2]};
      q[d] += (k - 2) * step;
      sum += Solution(problem, q) * (bend[k] / step + c[d] * slope[k]) / (12 * step);
    }
  return sum;
}

static PetscErrorCode SetRow(PetscInt problem, PetscInt n, PetscBool discrete, const PetscInt at[3], Mat A,
                             PetscScalar *rhs) {
  const PetscReal h = 1 / (PetscReal)(n + 1);
  const PetscReal p[3] = {(PetscReal)(at[0] + 1) * h, (PetscReal)(at[1] + 1) * h, (PetscReal)(at[2] + 1) * h};
  MatStencil columns[7] = {{at[2], at[1], at[0], 0}};
  PetscScalar values[7];
  PetscReal c[4], norm = 0;
  PetscInt count = 1;

  PetscFunctionBeginUser;
  Coefficients(problem, p, c);
  values[0] = c[3] - 6 / (h * h);
  *rhs = discrete ? values[0] * Solution(problem, p) : Source(problem, p, c);
  for (int face = 0; face < 6; face++) {
    const int d = face / 2;
    const int side = face % 2 * 2 - 1;
    PetscReal q[3] = {p[0], p[1], p[2]};
    PetscInt other[3] = {at[0], at[1], at[2]};
    q[d] += side * h;
    other[d] += side;
    if (problem >= 8) Coefficients(problem, q, c);
    const PetscReal value = 1 / (h * h) + side * c[d] / (2 * h);
    const PetscBool inside = (PetscBool)(other[d] >= 0 && other[d] < n);
    if (inside) {
      columns[count] = (MatStencil){other[2], other[1], other[0], 0};
      values[count] = value;
      count++;
    }
    if (inside == discrete) *rhs += (discrete ? value : -value) * Solution(problem, q);
  }
  for (PetscInt k = 0; k < count; k++) norm = hypot(norm, values[k]);
  for (PetscInt k = 0; k < count; k++) values[k] /= norm;
  *rhs /= norm;
  PetscCall(MatSetValuesStencil(A, 1, columns, count, columns, values, INSERT_VALUES));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  PetscInt problem = 1, n = 80, iterations;
  PetscBool discrete = PETSC_FALSE, times = PETSC_FALSE;
  PetscLogDouble start, end;
  PetscReal size, residual;
  PetscScalar ***rhs;
  KSPConvergedReason reason;
  DMDALocalInfo box;
  DM dm;
  Mat A;
  Vec b, x, r;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problem", &problem, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-discrete", &discrete, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-times", &times, NULL));
  PetscCheck(problem >= 1 && problem <= 9, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-problem must be from 1 to 9");
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n,
                         n, n, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMDAGetLocalInfo(dm, &box));
  PetscCall(DMDAVecGetArray(dm, b, &rhs));
  for (PetscInt k = box.zs; k < box.zs + box.zm; k++)
    for (PetscInt j = box.ys; j < box.ys + box.ym; j++)
      for (PetscInt i = box.xs; i < box.xs + box.xm; i++)
        PetscCall(
            SetRow(problem, n, (PetscBool)(discrete || problem >= 8), (const PetscInt[]){i, j, k}, A, &rhs[k][j][i]));
  PetscCall(DMDAVecRestoreArray(dm, b, &rhs));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecDuplicate(b, &r));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, Tolerance(problem), 0, PETSC_DEFAULT, 20000));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscTime(&start));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(PetscTime(&end));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &size));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "problem %" PetscInt_FMT ": %s, residual below 1e%d", problem,
                        KSPConvergedReasons[reason], (int)ceil(log10(residual / size))));
  if (times)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " (%.2e), %" PetscInt_FMT " iterations, %.2f s", (double)(residual / size),
                          iterations, end - start));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}

/* clang-format off */
/*TEST

  test:
    nsize: {{1 2}}
    args: -dll_append ${DPCG_LIBRARY} -problem 5 -n 16 -ksp_type {{cgnr cgmn carpcg}}

TEST*/
