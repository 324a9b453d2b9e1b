// PETSc's own preconditioners and colourings on a MATDIA.
#include <petscsnes.h>

#include "mat/twins.hpp"

namespace test {
namespace {

/// Three steps of GMRES: as the matrix is, with new values, and with a new pattern. Converged solves would hide a
/// preconditioner that is stale.
std::vector<Vector> iterates(Mat a, const std::string &options, bool new_pattern) {
  PetscInt rows = 0;
  check(MatGetSize(a, &rows, nullptr));
  const Vector b = random_vector(static_cast<int>(rows));
  Session session(a, "-ksp_type gmres -ksp_max_it 3 " + options);
  std::vector<Vector> result = {session.solve(b).x};
  check(MatShift(a, 0.5));
  check(MatScale(a, 2));
  result.push_back(session.solve(b).x);
  if (new_pattern) couple_far_rows(a);
  result.push_back(session.solve(b).x);
  return result;
}

void expect_iterates_of_aij(Mat dia, Mat aij, const std::string &options, bool new_pattern = true) {
  const std::vector<Vector> got = iterates(dia, options, new_pattern);
  const std::vector<Vector> expected = iterates(aij, options, new_pattern);
  for (std::size_t k = 0; k < got.size(); ++k) {
    EXPECT_GT(norm(expected[k]), 0) << options;
    EXPECT_LT(distance(got[k], expected[k]), 1e-9) << options << ", solve " << k;
  }
}

void expect_preconditioner_of_aij(const std::string &options) {
  const Sparse symmetric = pressure_matrix({{8, 6, 1}});
  expect_iterates_of_aij(one_triangle(symmetric), of_type(MATAIJ, symmetric), options);
  expect_iterates_of_aij(of_type(MATDIA, drift()), of_type(MATAIJ, drift()), options);
}

TEST(DiaSolvers, RelaxationsAndSubdomains) {
  for (const char *pc : {"sor", "sor -pc_sor_omega 1.3 -pc_sor_its 2", "jacobi -pc_jacobi_type rowmax", "pbjacobi",
                         "bjacobi", "bjacobi -pc_bjacobi_local_blocks 2", "asm -pc_asm_overlap 2",
                         "asm -pc_asm_local_blocks 2 -mat_partitioning_type average", "gasm", "redundant",
                         "fieldsplit -pc_fieldsplit_block_size 2"})
    expect_preconditioner_of_aij(text("-pc_type ", pc));
  if (world().size() == 1) expect_preconditioner_of_aij("-pc_type eisenstat");
}

TEST(DiaSolvers, Factorisations) {
  for (const char *kind : {"lu", "cholesky", "ilu", "icc"})
    for (const char *ordering : {"natural", "nd", "rcm"}) {
      const char *prefix = world().size() == 1 ? "-" : "-sub_";
      const std::string options = text(world().size() == 1 ? "" : "-pc_type bjacobi ", prefix, "pc_type ", kind, " ",
                                       prefix, "pc_factor_mat_ordering_type ", ordering);
      const Sparse a = pressure_matrix({{8, 6, 1}});
      expect_iterates_of_aij(one_triangle(a), of_type(MATAIJ, a), options);
    }
}

TEST(DiaSolvers, EveryPackageThatFactorsAij) {
  const Vector b = random_vector(48);
  for (const char *package : {"petsc", "mumps", "superlu", "umfpack", "klu"}) {
    const Owned<Mat> dia = of_type(MATDIA, drift());
    PetscBool for_aij = PETSC_FALSE, for_dia = PETSC_FALSE;
    check(MatGetFactorAvailable(of_type(MATAIJ, drift()), package, MAT_FACTOR_LU, &for_aij));
    check(MatGetFactorAvailable(dia, package, MAT_FACTOR_LU, &for_dia));
    EXPECT_EQ(for_dia, for_aij) << package;
    if (for_dia == PETSC_FALSE) continue;
    // These libraries raise traps of their own.
    check(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    Session session(dia, text("-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type ", package));
    EXPECT_TRUE(solved(session.solve(b), drift(), b, 1)) << package;
    check(MatScale(dia, 2));
    EXPECT_TRUE(solved(session.solve(b), drift(), 0.5 * b, 1)) << package;
    check(PetscFPTrapPop());
  }
}

TEST(DiaSolvers, FactorsInPlace) {
  const Vector b = random_vector(48);
  const Owned<Mat> a = distribute(drift(), {MATDIA, false, PETSC_COMM_SELF});
  Owned<IS> rows, columns;
  check(MatGetOrdering(a, MATORDERINGND, rows.out(), columns.out()));
  check(MatLUFactor(a, rows, columns, nullptr));
  const Owned<Vec> x = distribute(Vector(48), a);
  check(MatSolve(a, distribute(b, a), x));
  EXPECT_LT(distance(gather(x), direct_solve(drift(), b)), 1e-10);
}

TEST(DiaSolvers, ReordersAZeroPivotAway) {
  const Sparse a = drift().mapped([](int i, int j, double value) { return i + j == 0 ? 0 : value; });
  const Vector b = random_vector(48);
  Session session(distribute(a, {MATDIA, false, PETSC_COMM_SELF}),
                  "-ksp_type preonly -pc_type lu -pc_factor_mat_ordering_type natural "
                  "-pc_factor_nonzeros_along_diagonal 1e-10");
  EXPECT_TRUE(solved(session.solve(b), a, b, 1));
}

TEST(DiaSolvers, AlgebraicMultigrid) {
  // Large enough that the prolongator, which gets the operator's type, does not suit diagonals.
  const Sparse a = pressure_matrix({{45, 40, 1}});
  for (const char *smoothing : {"0", "1"}) {
    const std::string options = text("-pc_type gamg -mg_levels_ksp_type richardson -mg_levels_pc_type sor ",
                                     "-pc_gamg_agg_nsmooths ", smoothing);
    expect_iterates_of_aij(of_type(MATDIA, a), of_type(MATAIJ, a), options, false);
  }
}

/// Diffusion and a cubic reaction in each field of a 2D DMDA.
PetscErrorCode reaction(DMDALocalInfo *box, void *unknowns, void *residuals, void * /*context*/) {
  const auto *const *u = static_cast<const double *const *>(unknowns);
  auto *const *f = static_cast<double *const *>(residuals);
  const PetscInt n = box->dof;
  for (PetscInt j = box->ys; j < box->ys + box->ym; ++j)
    for (PetscInt k = n * box->xs; k < n * (box->xs + box->xm); ++k) {
      const auto at = [&](PetscInt x, PetscInt y) {
        return x >= 0 && x < n * box->mx && y >= 0 && y < box->my ? u[y][x] : 0;
      };
      const double here = u[j][k];
      f[j][k] = 4 * here - 0.5 * at(k - n, j) - at(k + n, j) - at(k, j - 1) - at(k, j + 1) + here * here * here - 1;
    }
  return dpcg::success;
}

/// Two inexact Newton steps, with Jacobians by colouring.
Vector newton_steps(MatType type, int fields, const std::string &more) {
  const ScopedOptions options("-snes_max_it 2 -ksp_max_it 2 -ksp_convergence_test skip " + more);
  const Owned<DM> dm = grid(type, 2, fields);
  Owned<SNES> snes;
  Owned<Vec> u;
  check(DMDASNESSetFunctionLocal(dm, INSERT_VALUES, reaction, nullptr));
  check(SNESCreate(PETSC_COMM_WORLD, snes.out()));
  check(SNESSetDM(snes, dm));
  check(SNESSetFromOptions(snes));
  check(DMCreateGlobalVector(dm, u.out()));
  check(VecSet(u, 0.1));
  check(SNESSolve(snes, nullptr, u));
  Mat jacobian = nullptr;
  PetscInt steps = 0;
  check(SNESGetJacobian(snes, nullptr, &jacobian, nullptr, nullptr));
  check(SNESGetIterationNumber(snes, &steps));
  EXPECT_EQ(is_dia(jacobian), std::string(type) == MATDIA);
  EXPECT_EQ(steps, 2) << more;
  return gather(u);
}

TEST(DiaSolvers, ColouringsAndGeometricMultigrid) {
  for (const int fields : {1, 2})
    for (const char *options : {"", "-mat_fd_type ds", "-snes_fd_color -snes_fd_color_use_mat",
                                "-pc_type mg -pc_mg_levels 2", "-pc_type mg -pc_mg_levels 3 -pc_mg_galerkin"}) {
      EXPECT_LT(distance(newton_steps(MATDIA, fields, options), newton_steps(MATAIJ, fields, options)), 1e-6)
          << options;
    }
}

TEST(DiaSolvers, TakesDifferencesThatBypassItsOperations) {
  expect_like_aij([](MatType type) {
    const Owned<DM> dm = grid(type);
    Owned<Mat> a = matrix_of(dm);
    ISColoring colours = nullptr;
    Owned<MatFDColoring> differences;
    check(DMCreateColoring(dm, IS_COLORING_GLOBAL, &colours));
    check(MatFDColoringCreate(a, colours, differences.out()));
    check(MatFDColoringSetBlockSize(differences, PETSC_DEFAULT, 1));
    check(MatFDColoringSetUp(a, colours, differences));
    check(ISColoringDestroy(&colours));
    check(MatFDColoringSetValues(a, differences, random_vector(9 * 81).data()));
    // A later assembly must not bring the differences back.
    check(MatShift(a, 1));
    return a;
  });
}

TEST(DiaSolvers, ColoursItsOwnGraph) {
  for (const MatColoringType method : {MATCOLORINGSL, MATCOLORINGLF, MATCOLORINGID, MATCOLORINGNATURAL}) {
    std::vector<std::vector<ISColoringValue>> results;
    for (const MatType type : {MATDIA, MATAIJ}) {
      const Owned<Mat> a = of_type(type, drift());
      Owned<MatColoring> colouring;
      ISColoring colours = nullptr;
      check(MatColoringCreate(a, colouring.out()));
      check(MatColoringSetType(colouring, method));
      check(MatColoringApply(colouring, &colours));
      PetscInt size = 0;
      const ISColoringValue *values = nullptr;
      check(ISColoringGetColors(colours, &size, nullptr, &values));
      results.emplace_back(values, values + size);
      check(ISColoringDestroy(&colours));
    }
    EXPECT_EQ(results[0], results[1]) << method;
  }
}

}  // namespace
}  // namespace test
