#include "harness/backends.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(DeflStripeForms);

TEST_P(DeflStripeForms, AreTheOperatorsOfTheirDefinitions) {
  const Sparse a = pressure_matrix({{10, 9, 1}, Shape::Layers});
  std::vector<int> stripes(90);
  for (int i = 0; i < 90; ++i) stripes[i] = i / 5;
  const Sparse z = indicator(stripes), e = z.transposed() * (a * z);
  const auto q = [&](const Vector &v) { return z * direct_solve(e, z.transposed() * v); };
  const auto transposed_p = [&](const Vector &v) { return v - q(a * v); };
  const Vector r = random_vector(90);
  const std::string options = "-pc_type deflstripe -pc_deflstripe_grid 10,9 ";
  EXPECT_LT(distance(apply_pc(a, r, options), transposed_p(neumann_series(a, 2, r - a * q(r))) + q(r)), 1e-10);
  EXPECT_LT(distance(apply_pc(a, r, options + "-pc_deflstripe_variant adef2 -deflstripe_pc_type neumann1"),
                     transposed_p(neumann_series(a, 1, r)) + q(r)),
            1e-10);
}

TEST(DeflStripe, NestedIsFixedSymmetricAndPositiveUnlessFlexible) {
  const Sparse a = pressure_matrix({{25, 23, 21}});
  const Vector x = random_vector(a.rows(), 1), y = random_vector(a.rows(), 2);
  const std::string options = "-pc_type deflstripe -pc_deflstripe_space auto";
  const Vector bx = apply_pc(a, x, options), by = apply_pc(a, y, options);
  EXPECT_NEAR(dot(y, bx) / dot(x, by), 1, 1e-9);
  EXPECT_GT(dot(x, bx), 0);
  EXPECT_LT(distance(apply_pc(a, x + y, options), bx + by), 1e-12);
  EXPECT_GT(distance(apply_pc(a, x, options + " -pc_deflstripe_flexible"), bx), 1e-3);
  // Rounded couplings break ties differently, so single precision has other aggregates and is compared with itself.
  const std::string single = options + " -pc_deflstripe_precision single";
  EXPECT_LT(distance(apply_pc(a, 1e60 * x, single), 1e60 * apply_pc(a, x, single)), 1e-4);
  EXPECT_TRUE(solved(solve(a, x, options + " -ksp_type cg -ksp_norm_type unpreconditioned"), a, x, 30));
  EXPECT_TRUE(solved(solve(a, x, options + " -ksp_type fgmres -pc_deflstripe_flexible"), a, x, 30));
}

TEST(DeflStripe, UnderDpcgSuppliesTheSpaceOnce) {
  const Sparse a = pressure_matrix({{24, 24, 1}, Shape::Layers});
  const Vector b = random_vector(a.rows());
  const Result direct = solve(a, b, "-ksp_dpcg_space stripes -pc_type neumann1");
  EXPECT_TRUE(solved(direct, a, b, 60));
  EXPECT_EQ(solve(a, b, "-pc_type deflstripe -deflstripe_pc_type neumann1").history, direct.history);
  EXPECT_TRUE(contains(error_of([&] { solve(a, b, "-ksp_type cg -pc_type deflstripe -pc_deflstripe_variant def1"); }),
                       "needs -ksp_type dpcg"));
}

TEST(DeflStripe, HandsItsVectorsBackAfterAnError) {
  const Sparse a = pressure_matrix({{24, 24, 1}, Shape::Layers});
  const Owned<Mat> matrix = distribute(a);
  const Session session(matrix,
                        "-ksp_type cg -pc_type deflstripe -pc_deflstripe_coarse ksp -deflstripe_coarse_ksp_type cg "
                        "-deflstripe_coarse_pc_type none -deflstripe_coarse_ksp_divtol 1e-3 "
                        "-deflstripe_coarse_ksp_error_if_not_converged");
  Owned<Vec> r, z;
  check(MatCreateVecs(matrix, r.out(), z.out()));
  check(VecSet(r, 1));
  check(KSPSetUp(session.ksp));
  EXPECT_TRUE(contains(error_of([&] { check(PCApply(session.pc(), r, z)); }), "DIVERGED_DTOL"));
  for (const Vec vec : {Vec(r), Vec(z)}) {
    PetscInt references = 0;
    check(PetscObjectGetReference(dpcg::object(vec), &references));
    EXPECT_EQ(references, 1);
  }
}

TEST(DeflStripe, SettersDoWhatOptionsDo) {
  const Sparse a = pressure_matrix({{24, 24, 1}});
  const Vector b = random_vector(a.rows());
  const Vector expected = solve(a, b,
                                "-ksp_type cg -pc_type deflstripe -pc_deflstripe_space blocks -pc_deflstripe_vectors "
                                "16 -pc_deflstripe_coarse cholesky -deflstripe_pc_type jacobi")
                              .history;
  Session session(distribute(a), "-ksp_type cg -pc_type deflstripe");
  EXPECT_NE(session.solve(b).history, expected);
  PC inner = nullptr;
  check(PCDeflStripeSetSpace(session.pc(), DPCG_SPACE_BLOCKS));
  check(PCDeflStripeSetVectors(session.pc(), 16));
  check(PCDeflStripeSetCoarse(session.pc(), DPCG_COARSE_CHOLESKY));
  check(PCDeflStripeGetInnerPC(session.pc(), &inner));
  check(PCSetType(inner, PCJACOBI));
  EXPECT_EQ(session.solve(b).history, expected);
}

}  // namespace
}  // namespace test
