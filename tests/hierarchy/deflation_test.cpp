// The levels of dpcg in every combination, and from one time step to the next.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(Deflation, EveryCombinationSolvesRegularAndSingularSystems) {
  for (const Walls walls : {Walls::Top, Walls::Neumann}) {
    const Sparse a = pressure_matrix({{14, 13, 15}, Shape::Swarm, 100}, {walls});
    const Owned<Mat> matrix = distribute(a);
    const Vector b = without_mean(random_vector(a.rows()));
    for (const std::string space : {"auto", "stripes", "planes", "blocks", "levelset"})
      for (const std::string coarse : {"auto", "inverse", "cholesky", "nested", "ksp"})
        for (const std::string variant : {"auto", "def1", "adef2", "balanced", "sandwich"}) {
          if (variant == "def1" && coarse == "nested") continue;
          const std::string options =
              text("-ksp_dpcg_space ", space, " -ksp_dpcg_coarse ", coarse, " -ksp_dpcg_variant ", variant);
          EXPECT_TRUE(
              solved(Session(matrix, options).solve(b), a, b, space == "auto" || space == "levelset" ? 45 : 130))
              << options;
        }
  }
}

TEST(Deflation, AStaleGuessCostsNoMoreThanNone) {
  Field field{{22, 22, 22}, Shape::Swarm, 1e3, 20};
  const Vector b = random_vector(22 * 22 * 22), last = solve(pressure_matrix(field), b).x;
  field.rise = 1;
  const Sparse a = pressure_matrix(field);
  EXPECT_GT(norm(b - a * last), 10 * norm(b));
  EXPECT_TRUE(solved(Session(distribute(a)).solve(b, last), a, b, solve(a, b).iterations + 1));
}

TEST(Deflation, FollowsMovingInterfacesAndKeepsAggregatesOtherwise) {
  Field field{{22, 22, 22}, Shape::Swarm, 1e3, 20};
  const Owned<Mat> matrix = distribute(pressure_matrix(field));
  const Vector b = random_vector(22 * 22 * 22);
  Session session(matrix);
  for (int step = 0; step < 4; ++step) {
    field.rise = step < 2 ? 0 : 1.3 * step;
    field.contrast = 1e3 + 100 * step;
    const Sparse a = pressure_matrix(field);
    refill(matrix, a);  // without KSPSetOperators()
    EXPECT_TRUE(solved(session.solve(b), a, b, solve(a, b).iterations + 1));
  }
  EXPECT_TRUE(contains(session.view(), world().size() == 1 ? "set-ups: 4, of which 1 kept" : "set-ups: 4"));
}

}  // namespace
}  // namespace test
