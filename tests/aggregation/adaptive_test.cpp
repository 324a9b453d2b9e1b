// The aggregates that the matrix alone gives.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(Deflation, AutoNeedsFewIterationsWhateverTheField) {
  for (const Shape shape : {Shape::Uniform, Shape::Slabs, Shape::Swarm, Shape::Smooth, Shape::Rock})
    for (const double aspect : {1.0, 0.05, 20.0}) {
      const Sparse a = pressure_matrix({{26, 24, 25}, shape, 1e4, 30}, {Walls::Top, false, 1, aspect});
      const Vector b = random_vector(a.rows());
      EXPECT_TRUE(solved(solve(a, b, "-ksp_rtol 1e-6"), a, b, 30, 1e-6)) << static_cast<int>(shape) << " " << aspect;
      EXPECT_TRUE(solved(solve(permuted(a), b, "-ksp_rtol 1e-6"), permuted(a), b, world().size() > 1 ? 60 : 40, 1e-6))
          << static_cast<int>(shape) << " " << aspect;
    }
}

TEST(Deflation, CoarseningDoesNotStallOnIslandsOrStars) {
  Sparse a(6000);
  for (int i = 0; i < 3000; i += 3) {
    a.connect(i, i + 1, 1);
    a.connect(i + 1, i + 2, std::pow(10.0, -i % 7));
  }
  for (int i = 3001; i < 6000; ++i) a.connect(3000, i, 1 + i % 5);
  const Vector b = a * random_vector(6000);
  Session session(distribute(a));
  EXPECT_TRUE(solved(session.solve(b), a, b, 40));
  const std::string view = session.view();
  const std::size_t line = view.rfind("level ", view.find("explicit inverse"));
  EXPECT_LE(std::stoi(view.substr(view.find(':', line) + 1)), 160) << view;
}

}  // namespace
}  // namespace test
