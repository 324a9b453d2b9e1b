// The elimination of rows with few neighbours, against elimination in quadruple precision.
#include "harness/backends.hpp"
#include "harness/networks.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(PipeNetworks);

constexpr const char *contracted = "rows with few neighbours eliminated";

Sparse held_at_root(Sparse a) {
  a.row[0][0] += 1;
  return a;
}

TEST_P(PipeNetworks, ATreeIsSolvedAtOnce) {
  for (const int seed : {1, 2}) {
    const Sparse a = held_at_root(pipe_network(4000, 6, 0, seed));
    const Vector b = a * random_vector(a.rows());
    Session session(distribute(a));
    const Result result = session.solve(b);
    EXPECT_TRUE(solved(result, a, b, 3));
    EXPECT_LT(distance(result.x, precise_solve(a, b)), 1e-6);
    EXPECT_TRUE(contains(session.view(), contracted));
  }
}

// With an exact solve of the Schur complement, one application of the cycle is the inverse.
TEST_P(PipeNetworks, TheCycleIsExactInAnyOrder) {
  Sparse a = pipe_network(150, 3, 0.15);
  for (int i = 0; i < a.rows(); i += 7) a.row[i][i] *= 1.01;
  const Vector r = random_vector(a.rows());
  for (const Sparse &given : {a, permuted(a)})
    EXPECT_LT(distance(apply_pc(given, r, "-pc_type dpcg"), direct_solve(given, r)), 1e-11);
}

TEST_P(PipeNetworks, LoopsLeaveALevelOfAggregates) {
  const Sparse a = held_at_root(pipe_network(12000, 4, 0.2));
  const Vector b = a * random_vector(a.rows());
  Session session(distribute(a));
  const Result result = session.solve(b);
  EXPECT_TRUE(solved(result, a, b, 15));
  EXPECT_LT(distance(result.x, precise_solve(a, b)), 1e-5);
  EXPECT_TRUE(contains(session.view(), contracted));
  EXPECT_TRUE(contains(session.view(), "level 2"));
}

TEST(Contraction, SealedTreesKeepTheirNullSpace) {
  const Sparse a = pipe_network(1000, 4);
  const Vector b = a * random_vector(a.rows());
  EXPECT_TRUE(solved(solve(a, b), a, b, 3));
  EXPECT_TRUE(refused(solve(a, b + Vector(a.rows(), 0.01)), KSP_DIVERGED_BREAKDOWN, "inconsistent"));
}

TEST(Contraction, TwistedAndChangedNetworksGiveTheDirectAnswer) {
  const Sparse a = held_at_root(pipe_network(400, 3, 0.1));
  Sparse obtuse = a;
  for (int i = 20; i < a.rows(); i += 50) {
    obtuse.row[i][i] += 1;
    obtuse.row[i - 15][i - 15] += 1;
    obtuse.connect(i, i - 15, -0.3);
  }
  const Vector b = random_vector(a.rows());
  for (const Sparse &given : {divided_by_volumes(a), with_dirichlet_rows(a, 31), scaled(a, -1e-9), obtuse}) {
    const Owned<Mat> matrix = distribute(given);
    Session session(matrix, "-ksp_rtol 1e-9");
    EXPECT_LT(distance(session.solve(b).x, direct_solve(given, b)), 1e-7);
    refill(matrix, scaled(given, 1.1));
    const Result again = session.solve(b);
    EXPECT_LT(distance(again.x, direct_solve(scaled(given, 1.1), b)), 1e-7);
    EXPECT_LE(again.iterations, 3);
  }
}

}  // namespace
}  // namespace test
