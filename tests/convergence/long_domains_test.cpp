// Smooth errors that neither the residual nor the last step shows.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(LongDomains, TheErrorIsWithinItsBound) {
  constexpr double rtol = 1e-5, bound = 30 * rtol;
  for (const problems::Cell size : {problems::Cell{5, 1200, 1}, {2, 6000, 1}, {4, 4, 900}})
    for (const double aspect : {0.1, 1.0})
      for (const auto &[contrast, precision] : {std::pair(10.0, "mixed"), {1e4, "double"}}) {
        const Sparse a = pressure_matrix({size, Shape::Layers, contrast}, {Walls::Top, false, 1, aspect});
        Vector x = random_vector(a.rows());
        for (int i = 0; i < a.rows(); ++i) x[i] += std::cos(1.5 * i / a.rows());
        const Result result = solve(a, a * x, text("-ksp_rtol ", rtol, " -ksp_dpcg_precision ", precision));
        EXPECT_TRUE(solved(result, a, a * x, 40, rtol));
        EXPECT_LT(distance(result.x, x), bound) << size[0] << " " << aspect << " " << contrast;
      }
}

TEST(LongDomains, AnErrorAboveTheFloorIsNotTakenForRounding) {
  constexpr double rtol = 1e-7;
  const Field field{{8, 1250, 1}};
  Vector conductivity(field.cells(), 1);
  for (std::size_t i = 0; i < conductivity.size(); ++i)
    if (6 * i / conductivity.size() % 2 == 1) conductivity[i] = 1e-6;
  const Sparse a = pressure_matrix(field, conductivity, {});
  Vector x = random_vector(a.rows());
  for (int i = 0; i < a.rows(); ++i) x[i] += std::cos(1.5 * i / a.rows());
  const Result result = solve(a, a * x, text("-ksp_rtol ", rtol));
  EXPECT_TRUE(solved(result, a, a * x, 50, rtol));
  EXPECT_LT(distance(result.x, x), 30 * rtol);
}

}  // namespace
}  // namespace test
