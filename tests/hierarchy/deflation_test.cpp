// The spaces, coarse solves and variants of dpcg.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(Deflation, Def1IsAlgorithmOneIterateByIterate) {
  const Sparse a = pressure_matrix({{12, 10, 1}, Shape::Layers});
  std::vector<int> stripes(120);
  for (int i = 0; i < 120; ++i) stripes[i] = i / 6;
  const Sparse z = indicator(stripes), e = z.transposed() * (a * z);
  const auto q = [&](const Vector &v) { return z * direct_solve(e, z.transposed() * v); };
  const Vector b = random_vector(120, 1), start = random_vector(120, 2);
  Vector x = start, r = b - a * x;
  r = r - a * q(r);
  Vector y = neumann_series(a, 2, r), p = y;
  for (int step = 1; step <= 6; ++step) {
    const Vector w = a * p - a * q(a * p);
    const double rho = dot(r, y), alpha = rho / dot(p, w);
    x = x + alpha * p;
    r = r - alpha * w;
    y = neumann_series(a, 2, r);
    p = y + dot(r, y) / rho * p;
    // A-DEF2 with its special start has the same iterates.
    for (const char *variant : {"def1", "adef2 -ksp_dpcg_precision double"}) {
      const Result result =
          Session(distribute(a), text("-ksp_dpcg_space stripes -ksp_max_it ", step, " -ksp_dpcg_variant ", variant))
              .solve(b, start);
      EXPECT_LT(distance(result.x, q(b) + x - q(a * x)), 1e-9) << variant << step;
      EXPECT_NEAR(result.history.back() / norm(r), 1, 1e-7);
    }
  }
}

TEST(Deflation, ReproducesTableTwoOfThePaper) {
  const std::map<int, std::array<int, 5>> published = {{128, {76, 61, 56, 76, 61}}, {256, {118, 98, 86, 117, 92}}};
  for (const auto &[n, counts] : published) {
    const Sparse a = pressure_matrix({{n, n, 1}, Shape::Layers});
    const Owned<Mat> matrix = distribute(a);
    Vector truth(a.rows());
    for (int i = 0; i < a.rows(); ++i) truth[i] = std::cos(i);
    const Vector b = a * truth, start = 0.5 * (random_vector(a.rows()) + Vector(a.rows(), 1));
    for (int k = 0; k < 5; ++k) {
      const std::string pc = k < 3 ? text("blockic -pc_blockic_block_size ", (2 << k) * n) : text("neumann", k - 2);
      const Result result =
          Session(matrix, "-ksp_rtol 1e-6 -ksp_dpcg_space stripes -ksp_dpcg_variant def1 -pc_type " + pc)
              .solve(b, start);
      EXPECT_TRUE(solved(result, a, b, 200, 1e-6));
      EXPECT_NEAR(static_cast<double>(result.iterations), counts.at(k), 0.2 * counts.at(k)) << n << " " << pc;
    }
  }
}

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

TEST(Deflation, CountsItsVectors) {
  const auto view = [](const Field &field, const std::string &space) {
    Session session(distribute(pressure_matrix(field)), "-ksp_dpcg_space " + space);
    check(KSPSetUp(session.ksp));
    return session.view();
  };
  EXPECT_TRUE(contains(view({{20, 17, 1}}, "stripes"), "level 1: 34 rows"));
  EXPECT_TRUE(contains(view({{8, 7, 16}}, "stripes"), "level 1: 112 rows"));
  EXPECT_TRUE(contains(view({{8, 7, 16}}, "planes"), "level 1: 16 rows"));
  EXPECT_TRUE(contains(view({{12, 12, 12}}, "blocks -ksp_dpcg_vectors 27"), "level 1: 27 rows"));
}

TEST(Deflation, UserLabelsAndUserMatrixAgree) {
  const Sparse a = pressure_matrix({{16, 15, 1}, Shape::Layers}, {Walls::Neumann});
  const Owned<Mat> matrix = distribute(a);
  const Vector b = without_mean(random_vector(240));
  std::vector<int> labels(240);
  for (int i = 0; i < 240; ++i) labels[i] = i % 16 / 4 + 4 * (i / 16 / 7);
  PetscInt first = 0, last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  std::vector<PetscInt> with_gaps;
  for (PetscInt i = first; i < last; ++i) with_gaps.push_back(100 * labels[i] + 3);
  Owned<IS> given;
  check(ISCreateGeneral(PETSC_COMM_WORLD, last - first, with_gaps.data(), PETSC_COPY_VALUES, given.out()));

  for (const char *variant : {"def1", "balanced"}) {
    Session session(matrix, text("-ksp_dpcg_precision double -ksp_dpcg_variant ", variant));
    check(KSPDPCGSetLabels(session.ksp, given));
    const Result by_labels = session.solve(b);
    EXPECT_TRUE(solved(by_labels, a, b, 40));
    EXPECT_TRUE(contains(session.view(), "level 1: 12 rows"));
    check(
        KSPDPCGSetBasis(session.ksp, distribute(indicator(labels).mapped([](int, int j, double) { return 1.0 + j; }))));
    EXPECT_LT(distance(session.solve(b).history, by_labels.history), 1e-8);
  }
}

TEST(Deflation, LevelSetFromTheApplicationFindsTheBubbles) {
  const Field field{{24, 24, 24}, Shape::Swarm, 1e3, 20};
  const Sparse a = pressure_matrix(field);
  const Owned<Mat> matrix = distribute(a);
  const Vector b = random_vector(a.rows());
  const PetscInt blind = Session(matrix, "-ksp_dpcg_space blocks").solve(b).iterations;
  for (const double offset : {0.0, -0.5}) {
    Session session(matrix);
    check(KSPDPCGSetLevelSet(session.ksp, distribute(field.conductivities() + Vector(a.rows(), offset), matrix)));
    EXPECT_TRUE(solved(session.solve(b), a, b, blind / 2));
  }
}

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
