// The first-level PCs against their definitions, and against PETSc's own factorisations.
#include "harness/backends.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(FirstLevels);

const Field field{{7, 5, 6}, Shape::Swarm, 100};

/// The entries that block-local PCs see.
Sparse own_blocks(const Sparse &a, int block_size = 0) {
  const dpcg::Layout layout(world(), (a.rows() + world().size() - 1 - world().rank()) / world().size());
  const auto block = [&](int i) {
    return std::pair(layout.owner(i), block_size > 0 ? (i - layout.start(layout.owner(i))) / block_size : 0);
  };
  Sparse result(a.rows());
  for (int i = 0; i < a.rows(); ++i)
    for (const auto &[j, value] : a.row[i])
      if (block(i) == block(j)) result.row[i][j] = value;
  return result;
}

TEST_P(FirstLevels, NeumannIsTheSeriesOnAnyRanks) {
  for (const Sparse &a : {pressure_matrix(field), random_matrix(101, 101),
                          pressure_matrix(field).mapped([](int, int, double v) { return -1e-50 * v; })}) {
    const Vector r = random_vector(a.rows());
    for (const auto &[options, order] : {std::pair("neumann1", 1),
                                         {"neumann2", 2},
                                         {"neumann", 2},
                                         {"neumann -pc_neumann_order 0", 0},
                                         {"neumann -pc_neumann_order 5", 5}})
      EXPECT_LT(distance(apply_pc(a, r, text("-pc_type ", options)), neumann_series(a, order, r)), 1e-13) << options;
  }
}

TEST_P(FirstLevels, IncompleteFactorsEqualPetscs) {
  const Sparse symmetric = pressure_matrix(field, {Walls::Top, true}), general = random_matrix(151, 151);
  const Vector r = random_vector(symmetric.rows()), s = random_vector(151);
  const std::string icc = "-pc_type bjacobi -sub_pc_type icc", ilu = "-pc_type bjacobi -sub_pc_type ilu";
  EXPECT_LT(distance(apply_pc(symmetric, r, "-pc_type levelilu -pc_levelilu_type ic0"), apply_pc(symmetric, r, icc)),
            1e-12);
  EXPECT_LT(distance(apply_pc(symmetric, r, "-pc_type blockic -pc_blockic_block_size 17"),
                     apply_pc(own_blocks(symmetric, 17), r, icc)),
            1e-12);
  for (const bool transposed : {false, true})
    EXPECT_LT(distance(apply_pc(general, s, "-pc_type levelilu", transposed), apply_pc(general, s, ilu, transposed)),
              1e-12);
}

TEST_P(FirstLevels, WideLevelsAreSolvedToo) {
  const Sparse a = permuted(pressure_matrix({{21, 19, 23}}));
  const Vector r = random_vector(a.rows());
  EXPECT_LT(distance(apply_pc(a, r, "-pc_type levelilu"), apply_pc(a, r, "-pc_type bjacobi -sub_pc_type ilu")), 1e-12);
}

TEST_P(FirstLevels, IlutFollowsItsDroppingRules) {
  const Sparse a = random_matrix(61, 61), local = own_blocks(a);
  const Vector r = random_vector(61);
  EXPECT_LT(
      distance(apply_pc(a, r, "-pc_type levelilu -pc_levelilu_type ilut -pc_levelilu_fill 99 -pc_levelilu_tolerance 0"),
               direct_solve(local, r)),
      1e-13);

  Sparse lower(61), upper(61);
  for (int i = 0; i < 61; ++i) {
    Vector w(61);
    for (const auto &[j, value] : local.row[i]) w[j] = value;
    const double small = 0.01 * norm(w);
    for (int k = 0; k < i; ++k)
      for (const auto &[j, value] : upper.row[k])
        if (j > k && std::abs(w[k]) > small) w[j] -= w[k] / upper(k, k) * value;
    for (const int side : {-1, 1}) {
      std::multimap<double, int> by_size;
      int room = 1;
      for (int j = i + side; j >= 0 && j < 61; j += side) {
        by_size.emplace(-std::abs(w[j]), j);
        room += local(i, j) != 0 ? 1 : 0;
      }
      for (const auto &[size, j] : by_size)
        if (room-- > 0 && -size > small) (j < i ? lower : upper).row[i][j] = j < i ? w[j] / upper(j, j) : w[j];
    }
    lower.row[i][i] = 1;
    upper.row[i][i] = w[i];
  }
  EXPECT_LT(
      distance(
          apply_pc(a, r, "-pc_type levelilu -pc_levelilu_type ilut -pc_levelilu_fill 1 -pc_levelilu_tolerance 0.01"),
          direct_solve(lower * upper, r)),
      1e-13);
}

TEST_P(FirstLevels, IncompletePoissonIsTheTruncatedProduct) {
  const Sparse a = pressure_matrix(field);
  const auto scaled = [&](int i, int j, double value) { return value / std::sqrt(a(i, i) * a(j, j)); };
  const Sparse k = a.mapped([&](int i, int j, double value) {
    if (i == j) return 1.0;
    return j < i ? -scaled(i, j, value) : 0;
  });
  const Sparse inverse =
      (k * k.transposed()).mapped([&](int i, int j, double value) { return a(i, j) != 0 ? scaled(i, j, value) : 0; });
  const Vector r = random_vector(a.rows());
  EXPECT_LT(distance(apply_pc(a, r, "-pc_type incpoisson"), inverse * r), 1e-13);
}

TEST(FirstLevel, WorksUnderPetscsSolversAndAsASubPc) {
  const Sparse a = pressure_matrix(field);
  const Vector b = random_vector(a.rows());
  for (const char *ksp : {"cg", "gmres -ksp_gmres_restart 200", "bcgs"})
    for (const char *pc : {"neumann2", "blockic", "levelilu", "incpoisson", "bjacobi -sub_pc_type neumann1"})
      EXPECT_TRUE(
          solved(solve(a, b, text("-ksp_norm_type unpreconditioned -ksp_rtol 1e-9 -ksp_type ", ksp, " -pc_type ", pc)),
                 a, b, 100))
          << ksp << pc;
}

TEST(FirstLevel, FailedPivotIsShiftedOrReported) {
  Sparse a = random_matrix(30, 30);
  a.row[0][0] = 0;
  a.row[1][0] = 2;
  const Vector b = random_vector(30);
  const std::string options = "-ksp_type gmres -ksp_gmres_modifiedgramschmidt -ksp_pc_side right -pc_type levelilu";
  // GMRES trusts its recurrence, which the tiny pivot parts from the true residual by 3e-9.
  EXPECT_TRUE(solved(solve(a, b, options + " -ksp_rtol 1e-9"), a, b, 30));
  EXPECT_EQ(solve(a, b, options + " -pc_levelilu_shift 0").reason, KSP_DIVERGED_PC_FAILED);
  EXPECT_TRUE(contains(error_of([&] { solve(a, b, options + " -pc_levelilu_shift 0 -ksp_error_if_not_converged"); }),
                       "no usable pivot in row 0"));
  EXPECT_TRUE(contains(error_of([&] { solve(a, b, "-ksp_type gmres -ksp_error_if_not_converged"); }),
                       "zero or missing in row 0"));
}

}  // namespace
}  // namespace test
