// The error decides, and the user can see its estimate.
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"

namespace test {
namespace {

const Sparse islands = pressure_matrix({{14, 90, 1}, Shape::Swarm, 1e7, 9});

TEST(ErrorEstimate, IsNearTheErrorHoweverTheSolveHasEnded) {
  const Sparse a = pressure_matrix({{14, 90, 1}, Shape::Swarm, 1e3, 9});
  const Vector b = random_vector(a.rows()), truth = precise_solve(a, b);
  for (const char *options : {"-ksp_rtol 1e-4", "-ksp_rtol 1e-9", "-ksp_rtol 1e-4 -ksp_norm_type unpreconditioned",
                              "-ksp_max_it 3", "-ksp_rtol 1e-3 -ksp_dpcg_one_norm"}) {
    Session session(distribute(a), options);
    const double error = distance(session.solve(b).x, truth);
    EXPECT_GT(session.error_estimate(), error / 2) << options;
    EXPECT_LT(session.error_estimate(), 30 * error) << options;
    EXPECT_TRUE(contains(session.view(), "estimated relative error"));
  }
}

TEST(ErrorEstimate, TheLevelOfASealedDomainDoesNotCountBesideSolidCells) {
  const Field field{{30, 28, 1}, Shape::Swarm, 100, 5};
  Vector conductivity = field.conductivities();
  std::fill_n(conductivity.begin() + 95, 20, 0);
  const Sparse fluid = pressure_matrix(field, conductivity, {Walls::Neumann});
  const Vector b = fluid * random_vector(fluid.rows());
  const Vector truth = direct_solve(fluid, b);
  const auto variation = [&](const Vector &x) {
    Vector in_fluid;
    for (int i = 0; i < fluid.rows(); ++i)
      if (conductivity[i] > 0) in_fluid.push_back(x[i]);
    return without_mean(in_fluid);
  };
  Vector atmosphere(fluid.rows());
  for (int i = 0; i < fluid.rows(); ++i) atmosphere[i] = conductivity[i] > 0 ? 101325 : 0;
  for (const double identity : {1.0, 1e-30}) {
    Session session(distribute(with_identity_rows(fluid, identity)), "-ksp_rtol 1e-4");
    const Result result = session.solve(b, atmosphere);
    EXPECT_GT(result.reason, 0);
    EXPECT_LT(distance(variation(result.x), variation(truth)), 3 * session.error_estimate()) << identity;
  }
}

TEST(ErrorEstimate, ALooseSolveOnFlatElementsHasADigit) {
  for (const double aspect : {100.0, 300.0})
    for (int seed = 1; seed <= 3; ++seed) {
      const Sparse a = flat_triangles({{40, 40, 1}, Shape::Uniform}, aspect);
      const Vector x = random_vector(a.rows(), seed);
      const Result result = solve(a, a * x, "-ksp_rtol 1e-3");
      EXPECT_GT(result.reason, 0);
      EXPECT_LT(distance(result.x, x), 0.1) << aspect << ", " << seed;
    }
}

TEST(ErrorEstimate, NeedsASolve) {
  const Session session(distribute(islands));
  check(KSPSetUp(session.ksp));
  EXPECT_TRUE(contains(error_of([&] { session.error_estimate(); }), "no estimate"));
}

TEST(ErrorEstimate, DecidesWhereNoResidualCanMeetTheTolerance) {
  const Vector b = random_vector(islands.rows()) + Vector(islands.rows(), 1), truth = precise_solve(islands, b);
  ASSERT_GT(distance(islands * truth, b), 1e-9);
  for (const char *norm : {"", "-ksp_norm_type unpreconditioned"}) {
    const Result result = solve(islands, b, text("-ksp_rtol 1e-11 ", norm));
    EXPECT_EQ(result.reason, KSP_CONVERGED_STEP_LENGTH) << norm;
    EXPECT_LT(distance(result.x, truth), 30e-11) << norm;
    EXPECT_LT(result.iterations, 45) << norm;
  }
}

// An even share of the residual's sum would be a large source for the air.
TEST(ErrorEstimate, TheRoundingOfXIsNotTakenForASlowModeWithoutASpace) {
  const Field square{{24, 24, 1}, Shape::Uniform};
  Vector conductivity(square.cells());
  for (int i = 0; i < static_cast<int>(conductivity.size()); ++i)
    conductivity[i] = square.cell(i)[0] % 8 < 4 && square.cell(i)[1] % 10 < 4 ? 1e6 : 1;
  Sparse a = pressure_matrix(square, conductivity, {Walls::Neumann});
  for (int i = 0; i < a.rows(); ++i) a.row[i][i] += 1e-5;
  const Vector b(a.rows(), 1);
  const Result result = solve(a, b, "-ksp_dpcg_space none -ksp_rtol 1e-8");
  EXPECT_EQ(result.reason, KSP_CONVERGED_STEP_LENGTH) << result.cause;
  // Without a space, slow modes can escape the estimate.
  EXPECT_LT(distance(result.x, precise_solve(a, b)), 100e-8);
}

TEST(ErrorEstimate, SinglePrecisionLeavesPoorConductorsAloneUnderAChosenNorm) {
  const Field field{{12, 40, 1}, Shape::Swarm, 1e-11, 12};
  const Sparse a = pressure_matrix(field, {Walls::Neumann});
  const Vector x = without_mean(random_vector(a.rows()));
  const Result result = solve(a, a * x, "-ksp_norm_type unpreconditioned");
  EXPECT_TRUE(solved(result, a, a * x, 30));
  EXPECT_LT(distance(without_mean(result.x), x), 1e-4);
}

TEST(ErrorEstimate, ARefusedRightHandSideLeavesTheSetUp) {
  const Sparse a = pressure_matrix({{14, 40, 1}}, {Walls::Neumann});
  const Vector b = without_mean(random_vector(a.rows()));
  Vector with_nan = b;
  with_nan[7] = NAN;
  const Owned<Mat> matrix = distribute(a);
  Session session(matrix);
  session.solve(b);
  refill(matrix, scaled(a, 1.01));
  const Result before = session.solve(b);
  EXPECT_TRUE(refused(session.solve(b + Vector(a.rows(), 0.1)), KSP_DIVERGED_BREAKDOWN, "inconsistent"));
  EXPECT_TRUE(refused(session.solve(with_nan), KSP_DIVERGED_NANORINF, "right-hand side"));
  EXPECT_TRUE(refused(Session(matrix, "-ksp_rtol 1e-25").solve(b), KSP_DIVERGED_BREAKDOWN, "attain"));
  EXPECT_EQ(session.solve(b).x, before.x);
  EXPECT_TRUE(contains(session.view(), "set-ups: 2,"));
}

}  // namespace
}  // namespace test
