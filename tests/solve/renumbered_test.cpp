// An application sees nothing of the order in which the solver keeps its rows.
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"

namespace test {
namespace {

const Field scattered_field{{12, 11, 10}, Shape::Swarm, 1e3, 6};

Sparse scattered() {
  return permuted(pressure_matrix(scattered_field));
}

TEST(Renumbered, OnlyTheDefaultMethodOnAMatrixWithoutDiagonals) {
  const auto is_renumbered = [](const Sparse &a, const std::string &options) {
    Session session(distribute(a), options);
    const Vector b = random_vector(a.rows());
    EXPECT_TRUE(solved(session.solve(b), a, b, 400)) << options;
    return session.view().find("colours") != std::string::npos;
  };
  EXPECT_TRUE(is_renumbered(scattered(), ""));
  EXPECT_FALSE(is_renumbered(pressure_matrix(scattered_field), ""));
  EXPECT_FALSE(
      is_renumbered(permuted(with_one_sided_wall(pressure_matrix(scattered_field), scattered_field, 0.3)), ""));
  for (const char *options :
       {"-ksp_dpcg_space stripes", "-ksp_dpcg_variant adef2", "-pc_type neumann1", "-pc_type jacobi"})
    EXPECT_FALSE(is_renumbered(scattered(), options)) << options;
}

TEST(Renumbered, ScaledFixedAndDriftingRowsGiveTheDirectAnswer) {
  const Field small{{8, 7, 6}, Shape::Swarm, 1e3, 4};
  const Sparse a = pressure_matrix(small);
  for (const Sparse &twisted :
       {divided_by_volumes(a), with_dirichlet_rows(a, 7), scaled(a, -1e-9), with_drift(a, small, 1)}) {
    const Sparse given = permuted(twisted);
    const Vector b = random_vector(a.rows());
    const Owned<Mat> matrix = distribute(given);
    Session session(matrix, "-ksp_rtol 1e-10");
    EXPECT_LT(distance(session.solve(b, random_vector(a.rows(), 2)).x, direct_solve(given, b)), 1e-7);
    EXPECT_LT(distance(session.solve(b, {}, true).x, direct_solve(given.transposed(), b)), 1e-7);
  }
}

// With an exact coarse solve the preconditioner is linear, and PETSc's CG takes it with products of its own. The
// solves must outlast the twelve iterates, since our last norm is that of a true residual.
TEST(Renumbered, TheIteratesAreThoseOfPetscsCg) {
  const Sparse long_on_any_ranks =
      permuted(pressure_matrix({{40, 38, 1}, Shape::Swarm, 1e3, 4}, {Walls::Top, true, 4}));
  for (const Sparse &a : {scattered(), permuted(trilinear_elements(scattered_field)), long_on_any_ranks}) {
    const Vector b = random_vector(a.rows());
    const Result ours = solve(a, b, "-ksp_dpcg_coarse cholesky -ksp_dpcg_precision double -ksp_rtol 1e-9");
    const Result petscs = solve(a, b,
                                "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type deflstripe "
                                "-pc_deflstripe_space auto -pc_deflstripe_coarse cholesky -ksp_rtol 1e-9");
    ASSERT_TRUE(solved(ours, a, b, 60));
    for (int k = 0; k < 12; ++k) EXPECT_NEAR(ours.history.at(k) / petscs.history.at(k), 1, 1e-6) << k;
  }
}

// A sliver adds the square of a lopsided second difference, whose first row is 9 times its diagonal entry.
TEST(Renumbered, SliversKeepSinglePrecisionUnlessTheContrastIsHigh) {
  for (const double contrast : {1e1, 1e7}) {
    Sparse a = pressure_matrix({{12, 11, 10}, Shape::Swarm, contrast, 6});
    const std::array<int, 3> rows = {500, 501, 502};
    const std::array<double, 3> weight = {1, -5, 4};
    const double size = 10 * a(501, 501);
    for (int k = 0; k < 9; ++k) a.row[rows[k / 3]][rows[k % 3]] += size * weight[k / 3] * weight[k % 3];
    const Sparse given = permuted(a);
    const Vector b = given * random_vector(a.rows());
    Session session(distribute(given), "-ksp_rtol 1e-5");
    EXPECT_TRUE(solved(session.solve(b), given, b, 100, 1e-5));
    EXPECT_TRUE(contains(session.view(), contrast < 1e5 ? "precision: mixed" : "precision: double"));
  }
}

TEST(Renumbered, AMonitorSeesTheIterateInItsOwnOrder) {
  const Sparse a = scattered();
  const Vector b = random_vector(a.rows());
  struct Seen {
    std::vector<Vector> x;
  } seen;
  Session session(distribute(a), "-ksp_rtol 1e-4");
  const auto look = [](KSP ksp, PetscInt /*iteration*/, PetscReal /*norm*/, void *context) {
    Vec x = nullptr;
    const PetscErrorCode code = KSPGetSolution(ksp, &x);
    static_cast<Seen *>(context)->x.push_back(gather(x));
    return code;
  };
  check(KSPMonitorSet(session.ksp, look, &seen, nullptr));
  const Result result = session.solve(b);
  ASSERT_EQ(seen.x.size(), result.history.size());
  for (std::size_t k = 0; k < seen.x.size(); ++k) EXPECT_NEAR(norm(b - a * seen.x[k]) / result.history[k], 1, 0.1) << k;
}

TEST(Renumbered, NewValuesKeepTheAggregates) {
  const Field field{{20, 19, 18}, Shape::Swarm, 1e3, 6};
  for (const Sparse &a : {permuted(pressure_matrix(field)), permuted(trilinear_elements(field))}) {
    const Owned<Mat> matrix = distribute(a);
    const Vector b = random_vector(a.rows());
    Session session(matrix);
    const PetscInt first = session.solve(b).iterations;
    const Sparse changed = a.mapped([](int /*i*/, int /*j*/, double value) { return 1.3 * value; });
    refill(matrix, changed);
    EXPECT_TRUE(solved(session.solve(b), changed, b, first + 2));
    EXPECT_TRUE(contains(session.view(), "of which 1 kept"));
  }
}

// Stored zeros turn into large positive entries unnoticed, so that a grid is given a numbering in mid-solve.
TEST(Renumbered, AGuessSurvivesAChangeOfOrder) {
  const int side = 24;
  const Sparse grid = pressure_matrix({{side, side, 1}, Shape::Uniform});
  Sparse before = grid, after = grid;
  for (int i = 0; i + 2 < grid.rows(); ++i) {
    if (i % side + 2 >= side) continue;
    before.connect(i, i + 2, 0);
    after.connect(i, i + 2, 0.2 * grid(i, i + 1));
  }
  const Owned<Mat> matrix = distribute(before);
  const Vector b = random_vector(grid.rows());
  Session session(matrix);
  ASSERT_TRUE(solved(session.solve(b), before, b, 30));
  refill_unnoticed(matrix, after);
  const Vector exact = direct_solve(after, b);
  const Result result = session.solve(b, exact + 1e-3 * random_vector(grid.rows(), 2));
  EXPECT_TRUE(solved(result, after, b, 100));
  EXPECT_LT(distance(result.x, exact), 1e-6);
  EXPECT_TRUE(contains(session.view(), "colours"));
}

TEST(Renumbered, AnInconsistentRegionIsNamedByARowOfTheApplication) {
  Sparse a = scattered();
  const int n = a.rows();
  a.row.resize(n + 2);
  a.columns = n + 2;
  a.connect(n, n + 1, 1);
  Vector b = random_vector(n + 2);
  b[n] = 5;
  b[n + 1] = 5;
  const Result result = solve(a, b);
  ASSERT_TRUE(refused(result, KSP_DIVERGED_BREAKDOWN, "inconsistent"));
  EXPECT_GE(std::stoi(result.cause.substr(result.cause.find("holds row ") + 10)), n) << result.cause;
}

}  // namespace
}  // namespace test
