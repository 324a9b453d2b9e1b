// Matrices with a few dense rows that have no diagonal entry.
#include "harness/harness.hpp"
#include "harness/networks.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field constrained_field{{8, 7, 6}, Shape::Swarm, 1e4, 4};

Vector cell_volumes(int cells) {
  Vector volume = random_vector(cells, 5);
  for (double &v : volume) v = (1.5 + v) / cells;
  return volume;
}

Sparse with_held_mean(const Sparse &a) {
  return with_constraint(a, cell_volumes(a.rows()));
}

Sparse neumann_box() {
  return pressure_matrix(constrained_field, {Walls::Neumann});
}

void expect_direct_answer(const Sparse &a, const Placement &placement = {}) {
  const Vector b = random_vector(a.rows());
  Session session(distribute(a, placement), "-ksp_rtol 1e-9");
  const Result result = session.solve(b);
  EXPECT_TRUE(solved(result, a, b, 3, 1e-9));
  EXPECT_LT(distance(result.x, direct_solve(a, b)), 1e-7);
  EXPECT_LT(distance(session.solve(b, {}, true).x, direct_solve(a.transposed(), b)), 1e-7);
  const Vector next = random_vector(a.rows(), 2);
  EXPECT_LT(distance(session.solve(next, result.x).x, direct_solve(a, next)), 1e-7);
}

TEST(Constraints, AMultiplierHoldsTheMean) {
  expect_direct_answer(with_held_mean(neumann_box()));
  expect_direct_answer(permuted(with_held_mean(neumann_box())));
  expect_direct_answer(scaled(with_held_mean(neumann_box()), -1e-7));
  expect_direct_answer(with_held_mean(neumann_box()), {MATSBAIJ});
  expect_direct_answer(with_held_mean(neumann_box()), {MATAIJ, true});
}

TEST(Constraints, TheRestMayBeRegularOrLackSymmetry) {
  expect_direct_answer(with_held_mean(pressure_matrix(constrained_field)));
  expect_direct_answer(with_held_mean(with_drift(neumann_box(), constrained_field, 1)));
  expect_direct_answer(divided_by_volumes(with_held_mean(neumann_box())));
}

TEST(Constraints, EachSealedRegionHasItsOwn) {
  const Sparse a = with_identity_rows(walled(constrained_field, {Walls::Neumann}), 1);
  const int side = constrained_field.size[0];
  Vector left = cell_volumes(a.rows());
  Vector right = left;
  for (int i = 0; i < a.rows(); ++i) {
    if (i % side >= side / 3) left[i] = 0;
    if (i % side <= side / 3) right[i] = 0;
  }
  expect_direct_answer(with_constraint(with_constraint(a, left), right));
  expect_direct_answer(with_constraint(with_constraint(a, left + right), left));
  expect_direct_answer(with_constraint(with_constraint(a, left + right), left - right));
  for (const int held : {0, side - 1}) {
    Sparse half_held = a;
    half_held.row[held][held] *= 2;
    expect_direct_answer(with_constraint(half_held, left + right));
  }
}

// The good conductors dominate such a right-hand side, and hide the poor ones from its residual.
TEST(Constraints, TheErrorFollowsTheToleranceAtAHighContrast) {
  const Sparse a = with_held_mean(pressure_matrix({{30, 30, 1}, Shape::Swarm, 1e6, 6}, {Walls::Neumann}));
  Vector truth = random_vector(a.rows());
  truth.back() = 0;
  for (const double rtol : {1e-3, 1e-5, 1e-7}) {
    const Result result = solve(a, a * truth, text("-ksp_rtol ", rtol));
    EXPECT_GT(result.reason, 0);
    EXPECT_LT(distance(result.x, truth), 30 * rtol);
  }
}

TEST(Constraints, ARightAnswerAtTheFloorOfTheResidualCounts) {
  const Sparse a = with_constraint(scaled(neumann_box(), 1e-12), Vector(neumann_box().rows(), 1));
  const Vector b = random_vector(a.rows());
  const Result result = solve(a, b);
  EXPECT_EQ(result.reason, KSP_CONVERGED_STEP_LENGTH);
  EXPECT_LT(distance(result.x, direct_solve(a, b)), 1e-6);
}

TEST(Constraints, AFewIterationsAreOfSomeUse) {
  const Sparse a = with_held_mean(neumann_box());
  const Vector b = random_vector(a.rows());
  const Result result = solve(a, b, "-ksp_norm_type none -ksp_max_it 4 -ksp_convergence_test skip");
  EXPECT_EQ(result.reason, KSP_CONVERGED_ITS);
  EXPECT_LT(distance(result.x, direct_solve(a, b)), 0.1);
}

// The weights are so small that the residual does not see the level.
TEST(Constraints, AGuessOnTheWrongLevelIsNotAccepted) {
  const Sparse a = with_constraint(neumann_box(), 1e-12 * cell_volumes(neumann_box().rows()));
  Vector truth = random_vector(a.rows());
  truth.back() = 0;
  Vector guess = truth + Vector(a.rows(), 5);
  guess.back() = 0;
  Result result = Session(distribute(a)).solve(a * truth, guess);
  EXPECT_GT(result.reason, 0);
  result.x.back() = 0;
  EXPECT_LT(distance(result.x, truth), 1e-5);
}

TEST(Constraints, NewValuesAreFollowed) {
  const Sparse a = with_held_mean(neumann_box());
  const Sparse changed = with_held_mean(pressure_matrix({constrained_field.size, Shape::Layers}, {Walls::Neumann}));
  const Owned<Mat> matrix = distribute(a);
  const Vector b = random_vector(a.rows());
  Session session(matrix);
  EXPECT_TRUE(solved(session.solve(b), a, b, 3));
  refill(matrix, changed);
  EXPECT_LT(distance(session.solve(b).x, direct_solve(changed, b)), 1e-6);
  EXPECT_TRUE(contains(session.view(), "1 constraint row"));
  EXPECT_TRUE(contains(error_of([&] { session.error_estimate(); }), "constraint rows"));
}

TEST(Constraints, WhatHasNoSolutionIsRefused) {
  const Sparse once = with_held_mean(neumann_box());
  const Sparse twice = with_constraint(once, cell_volumes(neumann_box().rows()));
  EXPECT_TRUE(refused(solve(twice, random_vector(twice.rows())), KSP_DIVERGED_BREAKDOWN, "constraint rows"));
  Vector b = random_vector(once.rows());
  EXPECT_TRUE(refused(solve(once, b, "-pc_type jacobi"), KSP_DIVERGED_INDEFINITE_MAT, "Bad diagonal"));
  b.back() = NAN;
  EXPECT_TRUE(refused(solve(once, b), KSP_DIVERGED_NANORINF, "NaN"));
}

}  // namespace
}  // namespace test
