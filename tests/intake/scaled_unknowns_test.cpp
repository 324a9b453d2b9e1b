// Matrices whose smooth errors are not constants, judged by the error.
#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field slab{{40, 50, 1}, Shape::Swarm, 1e8, 6};
constexpr const char *rescaled = "the unknowns were rescaled";

/// Spread evenly over so many powers of ten.
Vector random_units(int rows, double digits) {
  Vector unit = random_vector(rows, 7);
  for (double &entry : unit) entry = std::pow(10.0, digits * entry / 2);
  return unit;
}

Sparse with_scaled_columns(const Sparse &a, const Vector &unit) {
  return a.mapped([&](int /*i*/, int j, double value) { return value * unit[j]; });
}

/// Good conductors of 4 x 4 cells in a poor one.
Sparse lumps(double contrast, Walls walls = Walls::Top) {
  Vector conductivity(slab.cells());
  for (int i = 0; i < static_cast<int>(conductivity.size()); ++i)
    conductivity[i] = slab.cell(i)[0] % 8 < 4 && slab.cell(i)[1] % 10 < 4 ? 1 : 1 / contrast;
  return pressure_matrix(slab, conductivity, {walls});
}

testing::AssertionResult is_right(Session &session, const Sparse &a, double rtol, PetscInt most_iterations = 25) {
  const Vector b = random_vector(a.rows());
  const Result result = session.solve(b);
  const double error = distance(result.x, precise_solve(a, b));
  if (result.reason > 0 && error < 30 * rtol && result.iterations <= most_iterations)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << KSPConvergedReasons[result.reason] << " after " << result.iterations
                                     << " iterations with the error " << error << ". " << result.cause;
}

TEST(ScaledUnknowns, AreFoundHoweverTheyWereScaled) {
  for (const Sparse &plain : {pressure_matrix(slab), lumps(1e8), with_dirichlet_rows(lumps(1e6), 701)}) {
    const Vector unit = random_units(plain.rows(), 4);
    for (const Sparse &a :
         {in_units(plain, units_of_diagonal(plain)), in_units(plain, unit), with_scaled_columns(plain, unit)}) {
      Session session(distribute(a), "-ksp_rtol 1e-5");
      EXPECT_TRUE(is_right(session, a, 1e-5));
      EXPECT_TRUE(contains(session.view(), rescaled));
    }
  }
}

TEST(ScaledUnknowns, ATieBelowTheRoundingOfAnAssemblyIsKept) {
  const Sparse plain = lumps(2e11);
  const Sparse a = in_units(plain, units_of_diagonal(plain));
  Session session(distribute(a), "-ksp_rtol 1e-4");
  EXPECT_TRUE(is_right(session, a, 1e-4, 60));
}

TEST(ScaledUnknowns, ACellThatIsHeldInAVeryPoorConductorIsNotTakenForRounding) {
  Vector conductivity = random_vector(static_cast<int>(slab.cells()));
  for (int i = 0; i < static_cast<int>(conductivity.size()); ++i)
    conductivity[i] = (2 + conductivity[i]) * (slab.cell(i)[1] < 45 ? 1 : 1e-12);
  Sparse network = pressure_matrix(slab, conductivity, {Walls::Neumann});
  network.row.back().rbegin()->second *= 2;
  const Sparse a = in_units(network, random_units(network.rows(), 1));
  const Vector b = a * random_vector(a.rows());
  const Result result = Session(distribute(a), "-ksp_rtol 1e-4").solve(b, Vector(a.rows(), 10));
  const double error = distance(result.x, precise_solve(a, b));
  EXPECT_GT(result.reason, 0);
  EXPECT_LT(error, 3e-3);
}

TEST(ScaledUnknowns, TooMildlyToTellFromNoise) {
  const Sparse plain = lumps(1e9);
  const Vector unit = random_units(plain.rows(), 4e-5);
  for (const Sparse &a : {in_units(plain, unit), with_scaled_columns(plain, unit)}) {
    const Owned<Mat> matrix = distribute(a);
    Session session(matrix, "-ksp_rtol 1e-6");
    EXPECT_TRUE(is_right(session, a, 1e-6, 70));
    EXPECT_TRUE(contains(session.view(), rescaled));
    refill(matrix, scaled(a, 1.01));
    EXPECT_TRUE(is_right(session, scaled(a, 1.01), 1e-6, 35)) << "the next set-up is to search at once";
  }
}

TEST(ScaledUnknowns, AJumpIsToldFromABoundaryWhereEntriesArePositive) {
  // As in obtuse triangles, each cell repels the one across its corner.
  const Sparse network = lumps(1e6);
  Sparse plain = network;
  const int across = slab.size[0] + 1;
  for (int i = 0; i + across < plain.rows(); ++i) {
    if (slab.cell(i)[0] + 1 == slab.size[0]) continue;
    const double entry = 0.1 * std::min(-network(i, i + 1), -network(i + 1, i + across));
    plain.row[i][i + across] = plain.row[i + across][i] = entry;
    for (const int k : {i, i + across}) plain.row[k][k] -= entry;
  }
  Vector unit(plain.rows(), 1);
  std::fill(unit.begin() + 32L * slab.size[0], unit.end(), 2);
  Sparse bounded = plain;
  for (int i = 39 * slab.size[0] + 4; i < 40 * slab.size[0]; i += 8) {
    bounded.row[i][i] *= 0.95;
    bounded.row[i + 1][i + 1] *= 1.5;
  }
  for (const bool has_jump : {true, false}) {
    const Sparse a = has_jump ? in_units(plain, unit) : bounded;
    Session session(distribute(a), "-ksp_rtol 1e-5");
    EXPECT_TRUE(is_right(session, a, 1e-5));
    EXPECT_EQ(bool(contains(session.view(), rescaled)), has_jump);
  }
}

TEST(ScaledUnknowns, InASealedDomain) {
  const Sparse plain = lumps(1e6, Walls::Neumann);
  const Vector unit = units_of_diagonal(plain);
  const Sparse a = in_units(plain, unit);
  Vector null(unit.size());
  for (std::size_t i = 0; i < null.size(); ++i) null[i] = 1 / unit[i];
  const auto without_level = [&](const Vector &x) { return x - (dot(null, x) / dot(null, null)) * null; };
  const Vector truth = without_level(random_vector(a.rows()));
  Session session(distribute(a));
  const Result result = session.solve(a * truth);
  EXPECT_FALSE(contains(session.view(), "grid: none"));
  EXPECT_TRUE(solved(result, a, a * truth, 25));
  EXPECT_LT(distance(without_level(result.x), truth), 3e-7);
  EXPECT_TRUE(refused(solve(a, a * truth + 1e-2 * null), KSP_DIVERGED_BREAKDOWN, "weighted by the left null vector"));
}

TEST(ScaledUnknowns, ByPetscItself) {
  const Sparse a = lumps(1e8);
  Session session(distribute(a), "-ksp_rtol 1e-6 -ksp_diagonal_scale -ksp_diagonal_scale_fix");
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  const Owned<Vec> rhs = distribute(b, matrix), x = distribute(b, matrix);
  check(KSPSolve(session.ksp, rhs, x));
  EXPECT_LT(distance(gather(x), precise_solve(a, b)), 3e-5);
  EXPECT_TRUE(contains(session.view(), rescaled));
}

TEST(ScaledUnknowns, ANearNullVectorSparesTheSearchIfItIsRight) {
  const Sparse plain = lumps(1e8);
  const Vector unit = random_units(plain.rows(), 4);
  const Sparse a = in_units(plain, unit);
  std::map<double, PetscLogDouble> flops;
  for (const double power : {-1.0, 1.0}) {
    const Owned<Mat> matrix = distribute(a);
    Vector hint = unit;
    for (double &entry : hint) entry = std::pow(entry, power);
    const Owned<Vec> vector = distribute((1 / norm(hint)) * hint, matrix);
    const Vec vectors = vector;
    Owned<MatNullSpace> space;
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &vectors, space.out()));
    check(MatSetNearNullSpace(matrix, space));
    Session session(matrix, "-ksp_rtol 1e-5");
    PetscLogDouble before = 0;
    check(PetscGetFlops(&before));
    EXPECT_TRUE(is_right(session, a, 1e-5)) << power;
    check(PetscGetFlops(&flops[power]));
    flops[power] = world().sum(flops[power] - before);
  }
  EXPECT_LT(2 * flops[-1], flops[1]);
}

TEST(ScaledUnknowns, FollowNewValues) {
  const Sparse plain = lumps(1e6);
  const Sparse first = in_units(plain, random_units(plain.rows(), 2));
  const Owned<Mat> matrix = distribute(first);
  Session session(matrix, "-ksp_rtol 1e-6");
  for (const Sparse &a : {first, scaled(first, 1.01), in_units(plain, units_of_diagonal(plain)), plain, first}) {
    refill(matrix, a);
    EXPECT_TRUE(is_right(session, a, 1e-6));
    EXPECT_EQ(bool(contains(session.view(), rescaled)), a.row != plain.row);
  }
}

TEST(ScaledUnknowns, AJumpIsUndoneBesideAWeakDrift) {
  const Field cube{{16, 16, 16}, Shape::Uniform};
  Vector solubility(cube.cells());
  for (int i = 0; i < static_cast<int>(solubility.size()); ++i) solubility[i] = cube.cell(i)[0] % 4 < 2 ? 1 : 1e4;
  for (const double peclet : {1e-3, 1e-2, 1e-1}) {
    // A shear flow along y, which no scaling can undo.
    Sparse a = pressure_matrix(cube);
    for (int i = 0; i < a.rows(); ++i) {
      if (cube.cell(i)[1] == 15) continue;
      const double flow = -a(i, i + 16) * peclet * cube.cell(i)[0] / 256;
      a.row[i][i] += flow;
      a.row[i + 16][i] -= flow;
    }
    a = with_scaled_columns(a, solubility);
    const Vector x = random_vector(a.rows());
    Session session(distribute(a), "-ksp_rtol 1e-6");
    const Result result = session.solve(a * x);
    EXPECT_TRUE(solved(result, a, a * x, 25, 1e-6)) << peclet;
    EXPECT_LT(distance(result.x, x), 30e-6) << peclet;
    EXPECT_TRUE(contains(session.view(), rescaled)) << peclet;
  }
}

TEST(ScaledUnknowns, ADriftOrAMethodThatWasAskedForLeavesThem) {
  const Sparse plain = pressure_matrix({slab.size, Shape::Swarm, 10, 6});
  const Vector b = random_vector(plain.rows());
  const std::vector<std::pair<Sparse, const char *>> cases = {
      {with_drift(plain, slab, 1), ""},
      {in_units(plain, units_of_diagonal(plain)), "-ksp_dpcg_space stripes"},
      {in_units(plain, units_of_diagonal(plain)), "-pc_type jacobi"}};
  for (const auto &[a, options] : cases) {
    Session session(distribute(a), options);
    EXPECT_TRUE(solved(session.solve(b), a, b, 500)) << options;
    EXPECT_FALSE(contains(session.view(), rescaled)) << options;
  }
}

}  // namespace
}  // namespace test
