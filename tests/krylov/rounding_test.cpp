// What single precision must not cost.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(Rounding, SealedThinCellsTakeNoLongerInMixedPrecision) {
  for (int seed = 1; seed <= 4; ++seed) {
    const Sparse a =
        permuted(pressure_matrix({{24, 24, 24}, Shape::Swarm, 1e3, 8, seed}, {Walls::Neumann, false, 1, 100}), seed);
    const Vector b = without_mean(random_vector(a.rows(), seed));
    const PetscInt in_double = solve(a, b, "-ksp_rtol 1e-7 -ksp_dpcg_precision double").iterations;
    Session session(distribute(a), "-ksp_rtol 1e-7");
    EXPECT_TRUE(solved(session.solve(b), a, b, in_double + 2, 1e-7)) << seed;
    EXPECT_TRUE(contains(session.view(), "precision: mixed")) << seed;
  }
}

}  // namespace
}  // namespace test
