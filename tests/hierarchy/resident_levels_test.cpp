// The levels that a device builds, here on the CPU, which is quick enough for many of them.
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"

namespace test {
namespace {

// By the residual alone: when the estimate of the error passes is a matter of rounding, by up to three iterations.
TEST(ResidentLevels, TakeTheIterationsOfTheHosts) {
  const std::string options = "-ksp_norm_type unpreconditioned -dpcg_setup ";
  const Field swarm{{40, 38, 42}, Shape::Swarm, 1e3, 60}, rock{{36, 34, 20}, Shape::Rock, 1e5};
  for (const Sparse &a :
       {pressure_matrix(swarm), pressure_matrix(rock), permuted(pressure_matrix(rock)),
        trilinear_elements({{22, 21, 20}, Shape::Swarm}), with_drift(pressure_matrix(rock), rock, 1)}) {
    const Vector b = a * random_vector(a.rows());
    const Owned<Mat> matrix = distribute(a);
    const Result by_host = Session(matrix, options + "host").solve(b);
    EXPECT_TRUE(solved(Session(matrix, options + "kernels").solve(b), a, b, by_host.iterations + 2));
  }
}

// Each visit to a level on several ranks makes a device wait eight times.
TEST(ResidentLevels, BelowTheFirstMoveToOneRank) {
  if (world().size() != 2) GTEST_SKIP() << "the sizes are for two ranks";
  const Owned<Mat> matrix = distribute(pressure_matrix({{450, 450, 1}, Shape::Uniform}));
  for (const auto &[setup, ranks] : {std::pair("host", 2), {"kernels", 1}}) {
    Session session(matrix, text("-dpcg_setup ", setup));
    check(KSPSetUp(session.ksp));
    EXPECT_TRUE(contains(session.view(), "level 1: 22500 rows on 2 rank(s)"));
    EXPECT_TRUE(contains(session.view(), text("level 2: 2500 rows on ", ranks, " rank(s)")));
  }
}

}  // namespace
}  // namespace test
