#include "contest.hpp"

#include "harness/harness.hpp"

namespace test {
namespace {

constexpr int n = 60;
const contest::Entrant jacobi = {"cg", "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type jacobi"};

/// Resistors in a row, of which the middle third conducts `contrast` times as well.
Sparse chain(double contrast) {
  Sparse a(n);
  for (int i = 1; i < n; ++i) a.connect(i - 1, i, 3 * i / n == 1 ? contrast : 1);
  return a;
}

contest::Score score_of(const contest::Entrant &entrant, const Sparse &a, const Vector &b, double rtol) {
  const Owned<Mat> matrix = distribute(a);
  const Owned<Vec> rhs = distribute(b, matrix);
  return contest::run(entrant, {matrix, rhs, nullptr, rtol});
}

TEST(Contest, ASolveThatLargeRowsFoolIsDisqualified) {
  Sparse penalty = chain(1);
  Sparse pascals = chain(1).mapped([](int, int, double a) { return 1e-12 * a; });
  Vector penalty_b(n), pascals_b(n);
  for (const int i : {0, n - 1}) {
    penalty.row[i][i] += 1e30;
    penalty_b[i] = i == 0 ? 1e30 : 0;
    pascals.row[i] = {{i, 1}};
    pascals_b[i] = i == 0 ? 2e5 : 1e5;
  }
  for (const auto &[a, b] : {std::pair(penalty, penalty_b), std::pair(pascals, pascals_b)}) {
    for (const double rtol : {1e-3, 1e-8}) {
      const contest::Score score = score_of(jacobi, a, b, rtol);
      EXPECT_LT(score.residual, rtol);
      EXPECT_GT(distance(gather(score.solution), direct_solve(a, b)), 0.2);
      EXPECT_TRUE(contains(score.failure, "solves only the large rows"));
    }
    const contest::Entrant thorough = {"gmres", "-ksp_type gmres -ksp_gmres_restart 60 -pc_type jacobi"};
    EXPECT_EQ(score_of(thorough, a, b, 1e-8).failure, "");
  }
}

TEST(Contest, HonestSolvesAtHighContrastCount) {
  for (const double contrast : {1e-6, 1e-3, 1e3, 1e6}) {
    Sparse a = chain(contrast);
    a.row[0][0] += 1;
    EXPECT_EQ(score_of(jacobi, a, random_vector(n), 1e-6).failure, "") << contrast;
    // Here the stiff rows do dominate b, but not beyond what the tolerance makes up for.
    EXPECT_EQ(score_of(jacobi, a, a * random_vector(n), 1e-10).failure, "") << contrast;
  }
}

TEST(Contest, TheScaledResidualIgnoresTheScalingOfRows) {
  const Vector x = random_vector(n, 2);
  const auto scaled_by = [&](const std::function<double(int)> &factor) {
    const Sparse a = chain(10).mapped([&](int i, int, double value) { return factor(i) * value; });
    const Owned<Mat> matrix = distribute(a);
    return contest::scaled_residual(matrix, distribute(a * random_vector(n), matrix), distribute(x, matrix));
  };
  const double plain = scaled_by([](int) { return 1; });
  EXPECT_GT(plain, 0.5);
  EXPECT_NEAR(scaled_by([](int i) { return std::pow(-10, i - 30); }), plain, 1e-12);
}

}  // namespace
}  // namespace test
