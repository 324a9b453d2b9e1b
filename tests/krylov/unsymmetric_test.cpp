// Pressure matrices that are not quite symmetric need no other options.
#include "harness/backends.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field cube{{15, 14, 13}, Shape::Swarm, 1e3, 6}, plane{{64, 60, 1}, Shape::Rock, 100};

/// A disc of solid cells. Those on its rim copy the pressure from a little way into the fluid, in units of their own.
Sparse with_ghost_cells(Sparse a, double unit) {
  for (int i = 0; i < a.rows(); ++i) {
    const double x = plane.cell(i)[0] - 30.3, y = plane.cell(i)[1] - 27.6, radius = std::hypot(x, y);
    if (radius >= 9) continue;
    a.row[i] = {{i, unit}};
    if (radius < 7.5) continue;
    const problems::Cell image = {static_cast<int>(30.3 + x * 11 / radius), static_cast<int>(27.6 + y * 11 / radius),
                                  0};
    for (const int corner : {0, 1, 64, 65}) a.row[i][static_cast<int>(plane.index(image)) + corner] -= unit / 4;
  }
  return a;
}

testing::AssertionResult solves(const Sparse &a, PetscInt most, const std::string &options = "") {
  const Vector b = a * random_vector(a.rows());
  Session session(distribute(a), options);
  const Result result = session.solve(b);
  const testing::AssertionResult viewed = contains(session.view(), "iteration: GCR");
  return viewed ? solved(result, a, b, most) : viewed;
}

TEST_ON_ALL_BACKENDS(UnsymmetricSolves);

TEST_P(UnsymmetricSolves, NewtonTermAndOneSidedWall) {
  EXPECT_TRUE(solves(with_one_sided_wall(with_drift(pressure_matrix(cube), cube, 1), cube, 7), 45));
}

/// The slope across the wall at x = 0 as scattered points give it: from a row of points along the wall, whose weights
/// differ from point to point and make it indefinite there.
Sparse with_wild_wall(Sparse a) {
  const int line = plane.size[0];
  for (int i = line; i + line < a.rows() - line; i += line) {
    const double along = 0.6 + 0.6 * problems::hashed(i);
    const double across = 0.8 + 0.4 * problems::hashed(i, 1);
    a.row[i] = {{i, 1},      {i - line, along},      {i + line, across},
                {i + 1, -1}, {i + 1 - line, -along}, {i + 1 + line, -across}};
  }
  return a;
}

TEST_P(UnsymmetricSolves, RowsThatAreFarFromDominantGetAnExactSolve) {
  const Sparse a = with_wild_wall(pressure_matrix({plane.size, Shape::Uniform}));
  const Vector truth = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  Session session(matrix);
  for (const double factor : {1.0, 1.2}) {
    refill(matrix, scaled(a, factor));
    const Result result = session.solve(factor * (a * truth));
    EXPECT_TRUE(solved(result, scaled(a, factor), factor * (a * truth), 30));
    EXPECT_LT(distance(result.x, truth), 1e-6);
    EXPECT_TRUE(contains(session.view(), "far from dominant"));
  }
}

TEST(Unsymmetric, NewtonRowsThatAreDividedByTheirVolumes) {
  const Field field{{150, 140, 1}, Shape::Rock, 100};
  const Sparse a = divided_by_volumes(with_drift(pressure_matrix(field), field, 1));
  const Vector truth = random_vector(a.rows());
  Session session(distribute(a));
  const Result result = session.solve(a * truth);
  EXPECT_TRUE(solved(result, a, a * truth, 60));
  EXPECT_LT(distance(result.x, truth), 1e-6);
  EXPECT_FALSE(contains(session.view(), "factored"));
}

TEST(Unsymmetric, NewtonTerms) {
  for (const Field &field : {cube, plane})
    for (const Walls walls : {Walls::Top, Walls::Neumann}) {
      const Sparse a = with_drift(pressure_matrix(field, {walls}), field, 1);
      EXPECT_TRUE(solves(a, 45));
      EXPECT_TRUE(solves(scaled(a, -1e-12), 45));
      EXPECT_TRUE(solves(a.transposed(), 60));
      EXPECT_TRUE(solves(permuted(a), 70));
    }
}

TEST(Unsymmetric, TransposedInATypeThatPetscCannotTranspose) {
  const Sparse a = with_drift(pressure_matrix(cube), cube, 1);
  const Vector b = a.transposed() * random_vector(a.rows());
  EXPECT_TRUE(solved(Session(distribute(a, {MATSELL})).solve(b, {}, true), a.transposed(), b, 60));
}

TEST(Unsymmetric, RowsInUnitsOfTheirOwn) {
  for (const Walls walls : {Walls::Top, Walls::Neumann})
    for (const double unit : {1.0, 1e-6, -1e4}) {
      EXPECT_TRUE(solves(with_ghost_cells(pressure_matrix(plane, {walls}), unit), 45)) << unit;
      EXPECT_TRUE(solves(with_one_sided_wall(pressure_matrix(cube, {walls}), cube, unit), 45)) << unit;
    }
}

TEST(Unsymmetric, EverySpaceCoarseSolveVariantAndFirstLevel) {
  const Sparse a = with_drift(pressure_matrix({cube.size, Shape::Swarm, 10}), cube, 1);
  for (const char *options :
       {"-ksp_dpcg_space blocks -ksp_dpcg_variant def1", "-ksp_dpcg_space stripes -ksp_dpcg_coarse cholesky",
        "-ksp_dpcg_space planes -ksp_dpcg_variant balanced", "-ksp_dpcg_coarse ksp", "-ksp_dpcg_space none",
        "-pc_type jacobi", "-pc_type levelilu", "-pc_type bjacobi", "-ksp_dpcg_precision single"})
    EXPECT_TRUE(solves(a, 120, options)) << options;
  const Vector b = random_vector(a.rows());
  EXPECT_TRUE(solved(solve(a, b, "-ksp_type fgmres -pc_type deflstripe -pc_deflstripe_space auto"), a, b, 30));
}

TEST(Unsymmetric, ATriangleIsSolvedIfItIsDeclared) {
  const Sparse diffusion = pressure_matrix({{30, 24, 1}, Shape::Rock, 10});
  for (const int side : {-1, 1}) {
    Sparse upwind = diffusion.mapped([&](int i, int j, double value) { return side * (j - i) > 0 ? value : 0; });
    const Vector inflow = upwind * Vector(upwind.rows(), -1);
    for (int i = 0; i < upwind.rows(); ++i) upwind.row[i][i] = inflow[i] + 0.01 * diffusion(i, i);
    const Owned<Mat> matrix = distribute(upwind);
    check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_FALSE));
    const Vector b = random_vector(upwind.rows());
    EXPECT_TRUE(solved(Session(matrix).solve(b), upwind, b, 40));
  }
}

TEST(Unsymmetric, AShellIsProbed) {
  const Sparse symmetric = pressure_matrix(cube), a = with_drift(symmetric, cube, 1);
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a), stand_in = distribute(symmetric);
  for (const Mat pmat : {matrix.get(), stand_in.get()})
    for (const bool transposed : {false, true}) {
      Session session(hidden(matrix), "", pmat);
      EXPECT_TRUE(solved(session.solve(b, {}, transposed), transposed ? a.transposed() : a, b, 70)) << transposed;
    }
}

TEST(Unsymmetric, SymmetryMayComeAndGo) {
  const Sparse symmetric = pressure_matrix(cube), a = with_drift(symmetric, cube, 1);
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(symmetric);
  Session session(matrix);
  for (const Sparse *next : {&symmetric, &a, &a, &symmetric}) {
    refill(matrix, *next);
    EXPECT_TRUE(solved(session.solve(b), *next, b, 40));
    EXPECT_TRUE(contains(session.view(), next == &a ? "iteration: GCR" : "iteration: flexible CG"));
  }
}

TEST(Unsymmetric, AnInconsistentSystemIsRefused) {
  const Sparse a = with_drift(pressure_matrix(cube, {Walls::Neumann}), cube, 1);
  const Vector ones(a.rows(), 1);
  for (const Sparse &matrix : {a, a.transposed(), divided_by_volumes(a), in_units(a, units_of_diagonal(a))})
    for (const Vector &b : {ones, matrix * random_vector(a.rows()) + 1e-4 * ones}) {
      const Result result = solve(matrix, b);
      EXPECT_TRUE(refused(result, KSP_DIVERGED_NONSYMMETRIC, "singular"));
      EXPECT_LE(norm(b - matrix * result.x), norm(b));
    }
}

// The last two matrices have symmetry, and then lose it again. Neither can use the levels of the one before.
TEST_P(UnsymmetricSolves, NewValuesKeepTheAggregates) {
  const Field field{{14, 12, 10}, Shape::Rock, 1e2};
  const auto drifting = [&](double strength) { return with_drift(pressure_matrix(field), field, strength); };
  const Vector exact = random_vector(static_cast<int>(field.cells()));
  const Owned<Mat> matrix = distribute(drifting(1));
  Session session(matrix, "-ksp_rtol 1e-10");
  const PetscInt first = session.solve(drifting(1) * exact).iterations;
  for (const auto &[strength, kept] : {std::pair(1.1, 1), {0.95, 2}, {0.0, 2}, {0.3, 2}}) {
    const Sparse a = drifting(strength);
    refill(matrix, a);
    const Result result = session.solve(a * exact);
    EXPECT_LT(distance(result.x, exact), 1e-7) << strength;
    EXPECT_LE(result.iterations, first + 3) << strength;
    EXPECT_TRUE(contains(session.view(), text("of which ", kept, " kept"))) << strength;
  }
}

// Scaled rows have weights that make them symmetric, which only a search finds. One comes when the aggregates are worn.
TEST(Unsymmetric, KeptAggregatesKeepTheVerdictOnSymmetry) {
  const Field field{{14, 12, 10}, Shape::Rock, 1e2};
  const Sparse plain = pressure_matrix(field);
  const Sparse scaled_rows = with_scaled_rows(plain, Vector(plain.rows(), 1) + 0.2 * random_vector(plain.rows(), 3));
  const Vector b = random_vector(plain.rows());
  const Owned<Mat> matrix = distribute(with_drift(plain, field, 1));
  Session session(matrix, "-ksp_dpcg_keep_aggregates -ksp_norm_type unpreconditioned");
  session.solve(b);
  int steps_of_gcr = 0;
  for (bool is_gcr = true; is_gcr && steps_of_gcr <= 40; steps_of_gcr += is_gcr ? 1 : 0) {
    refill(matrix, scaled_rows);
    ASSERT_TRUE(solved(session.solve(b), scaled_rows, b, 100));
    is_gcr = contains(session.view(), "iteration: GCR");
  }
  EXPECT_GE(steps_of_gcr, 1);
  EXPECT_LE(steps_of_gcr, 40);
}

}  // namespace
}  // namespace test
