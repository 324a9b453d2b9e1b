// The row-projection methods against their formulas, iterate by iterate, and refinement.
#include "harness/backends.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(RowProjection);

/// A system, and the same with rows of the norm 1.
struct Normalised {
  Normalised(int rows, int columns) : given(random_matrix(rows, columns)), given_b(random_vector(rows)), b(given_b) {
    given.row[4].clear();
    given_b[4] = 0;
    b[4] = 0;
    const Vector squares = given.mapped([](int, int, double value) { return value * value; }) * Vector(columns, 1);
    a = given.mapped([&](int i, int, double value) { return value / std::sqrt(squares[i]); });
    for (int i = 0; i < rows; ++i) b[i] = squares[i] > 0 ? b[i] / std::sqrt(squares[i]) : 0;
  }
  void expect_iterate(const std::string &options, int step, const Vector &x) const {
    EXPECT_LT(distance(solve(given, given_b, text("-ksp_type ", options, " -ksp_max_it ", step)).x, x), 1e-11)
        << options << " step " << step;
  }

  /// The rows of each block, when each rank has `per_rank` of them.
  std::vector<std::vector<int>> blocks(int per_rank) const {
    std::vector<std::vector<int>> result;
    for (int rank = 0, first = 0; rank < world().size(); ++rank) {
      const int n = (a.rows() + world().size() - 1 - rank) / world().size();
      for (int k = 0; k < per_rank; ++k) {
        std::vector<int> &rows = result.emplace_back(n * (k + 1) / per_rank - n * k / per_rank);
        std::iota(rows.begin(), rows.end(), first + n * k / per_rank);
      }
      first += n;
    }
    return result;
  }
  /// Each block sweeps from x, and each unknown becomes the mean over the blocks that hold it.
  Vector sweep(const Vector &x, double of_b, double relaxation, int per_rank, bool backward,
               Vector *holders = nullptr) const {
    Vector sum(a.columns);
    Vector count(a.columns);
    for (std::vector<int> rows : blocks(per_rank)) {
      if (backward) std::reverse(rows.begin(), rows.end());
      Vector y = x;
      Vector holds(a.columns);
      for (const int i : rows) {
        const double gap = of_b * b[i] - (a * y)[i];
        for (const auto &[j, value] : a.row[i]) {
          y[j] += relaxation * gap * value;
          holds[j] = 1;
        }
      }
      for (int j = 0; j < a.columns; ++j) {
        sum[j] += holds[j] * y[j];
        count[j] += holds[j];
      }
    }
    for (int j = 0; j < a.columns; ++j) sum[j] = count[j] > 0 ? sum[j] / count[j] : x[j];
    if (holders != nullptr) *holders = count;
    return sum;
  }

  Sparse given, a;
  Vector given_b, b;
};

std::vector<Normalised> shapes() {
  return {{41, 41}, {47, 29}, {29, 47}};
}

TEST_P(RowProjection, Cgnr) {
  for (const Normalised &s : shapes()) {
    Vector x(s.a.columns);
    Vector r = s.b;
    Vector z = s.a.transposed() * r;
    Vector p = z;
    for (int step = 1; step <= 4; ++step) {
      const Vector w = s.a * p;
      const double rho = dot(z, z);
      const double alpha = rho / dot(w, w);
      x = x + alpha * p;
      r = r - alpha * w;
      z = s.a.transposed() * r;
      p = z + dot(z, z) / rho * p;
      s.expect_iterate("cgnr", step, x);
    }
  }
}

TEST_P(RowProjection, CimminoAndCav) {
  for (const Normalised &s : shapes()) {
    const Vector in_column = s.a.transposed().mapped([](int, int, double) { return 1; }) * Vector(s.a.rows(), 1);
    const Vector sums = s.a.mapped([](int, int, double value) { return value * value; }) * in_column;
    const Sparse weighted = s.a.mapped([&](int i, int, double value) { return value / sums[i]; }).transposed();
    Vector cimmino(s.a.columns);
    Vector cav = cimmino;
    for (int step = 1; step <= 3; ++step) {
      cimmino = cimmino + 1.7 / s.a.rows() * (s.a.transposed() * (s.b - s.a * cimmino));
      cav = cav + 1.3 * (weighted * (s.b - s.a * cav));
      s.expect_iterate("cimmino -ksp_cimmino_relaxation 1.7", step, cimmino);
      s.expect_iterate("cav -ksp_cav_relaxation 1.3", step, cav);
    }
  }
}

TEST_P(RowProjection, Kaczmarz) {
  for (const Normalised &s : shapes()) {
    Vector x(s.a.columns);
    for (int step = 1; step <= 3; ++step)
      s.expect_iterate("kaczmarz -ksp_kaczmarz_relaxation 1.2", step, x = s.sweep(x, 1, 1.2, 1, false));
  }
}

TEST_P(RowProjection, RandomisedKaczmarzProjectsOnTheRowsDrawn) {
  if (world().size() > 1) GTEST_SKIP() << "the transcription is of one block";
  const Normalised s(41, 41);
  const auto draw = dpcg::ProjectRows<double>::draw;
  Vector x(41);
  for (int k = 0; k < 82; ++k) {
    const auto i = static_cast<int>(draw(draw(5) + k) % 41);
    const double gap = s.b[i] - (s.a * x)[i];
    for (const auto &[j, value] : s.a.row[i]) x[j] += gap * value;
    if (k % 41 == 40) s.expect_iterate("kaczmarz -ksp_kaczmarz_random -ksp_kaczmarz_seed 5", k / 41 + 1, x);
  }
}

TEST_P(RowProjection, CgmnAndCarpCg) {
  for (const Normalised &s : shapes())
    for (const int blocks : {1, 3}) {
      Vector holders;
      const auto twice = [&](const Vector &v, double of_b) {
        return s.sweep(s.sweep(v, of_b, 1.4, blocks, false), of_b, 1.4, blocks, true, &holders);
      };
      const auto inner = [&](Vector u, const Vector &v) {
        for (std::size_t j = 0; j < u.size(); ++j) u[j] *= holders[j];
        return dot(u, v);
      };
      Vector x(s.a.columns);
      Vector r = twice(x, 1);
      Vector p = r;
      for (int step = 1; step <= 3; ++step) {
        const Vector q = p - twice(p, 0);
        const double rho = inner(r, r);
        const double alpha = rho / inner(p, q);
        x = x + alpha * p;
        r = r - alpha * q;
        p = r + inner(r, r) / rho * p;
        s.expect_iterate(text("carpcg -ksp_carpcg_relaxation 1.4 -ksp_carpcg_blocks ", blocks), step, x);
        if (blocks == 1) s.expect_iterate("cgmn -ksp_cgmn_relaxation 1.4", step, x);
      }
    }
}

const std::array<const char *, 7> methods = {"cgnr",
                                             "cgmn",
                                             "carpcg",
                                             "kaczmarz",
                                             "kaczmarz -ksp_kaczmarz_random",
                                             "cav -ksp_cav_relaxation 1.9",
                                             "cimmino -ksp_cimmino_relaxation 30"};

TEST(RowProjections, SolveBandedSparseDenseAndRectangularSystems) {
  Sparse dense = random_matrix(70, 70);
  for (int k = 0; k < 4900; ++k) dense.row[k / 70][k % 70] += 0.1 * problems::hashed(k) - 0.05;
  for (const auto &[a, type] : {std::pair(random_matrix(60, 60), MATDIA),
                                {random_matrix(80, 50), MATAIJ},
                                {random_matrix(50, 80), MATAIJ},
                                {dense, MATDENSE}})
    for (const char *method : methods) {
      const Vector b = a * random_vector(a.columns);
      const bool averages_over_all_rows = std::string(type) == MATDENSE && std::string(method).rfind("cav", 0) == 0;
      EXPECT_TRUE(solved(solve(a, b, text("-ksp_type ", method), {type}), a, b, averages_over_all_rows ? 2000 : 400))
          << method << " " << type;
    }
}

TEST(RowProjections, SweptCgInSinglePrecisionRestartsBeforeItWanders) {
  const Sparse a = pressure_matrix({{24, 24, 1}, Shape::Uniform});
  const Vector b(a.rows(), 1);
  EXPECT_TRUE(solved(solve(a, b, "-ksp_type cgmn -ksp_cgmn_precision single"), a, b, 2000));
}

TEST(RowProjections, FindTheLeastSquaresSolutionOrSayThatThereIsNone) {
  const Normalised s(47, 29);
  const Result result = solve(s.a, s.b, "-ksp_type cgnr");
  EXPECT_EQ(result.reason, dpcg::converged_least_squares);
  EXPECT_LT(distance(result.x, direct_solve(s.a.transposed() * s.a, s.a.transposed() * s.b)), 1e-7);
  Normalised square(41, 41);
  square.b[4] = 1;  // in the zero row
  for (const char *method : methods)
    EXPECT_LT(solve(square.a, square.b, text("-ksp_type ", method)).reason, 0) << method;
}

TEST_P(RowProjection, RefinementReachesDoubleAccuracyFromSingleSteps) {
  const Sparse general = random_matrix(90, 90);
  const Sparse symmetric = pressure_matrix({{8, 7, 6}});
  for (const std::string inner : {"cgnr", "cgmn", "carpcg", "cav", "dpcg"}) {
    const Sparse &a = inner == "dpcg" ? symmetric : general;
    const Vector b = a * random_vector(a.rows());
    Session session(distribute(a), "-ksp_type refine -ksp_rtol 1e-13 -refine_ksp_type " + inner);
    const Result result = session.solve(b);
    EXPECT_TRUE(solved(result, a, b, 5, 1e-13)) << inner;
    EXPECT_TRUE(contains(session.view(), "precision: single"));
    // Its first step is the inner solve.
    const Result step = solve(a, b, text("-ksp_type ", inner, " -ksp_rtol 1e-4 -ksp_", inner, "_precision single"));
    EXPECT_NEAR(result.history[1] / norm(b - a * step.x), 1, 1e-6);
  }
}

TEST(Refinement, NoticesStagnation) {
  const Sparse a = random_matrix(90, 90);
  const Result result = solve(a, random_vector(90), "-ksp_type refine -ksp_rtol 1e-25 -refine_ksp_type cgnr");
  EXPECT_TRUE(refused(result, KSP_DIVERGED_BREAKDOWN, "stagnated"));
  EXPECT_LT(result.iterations, 15);
}

// I - A swaps the two entries of the residual, and doubles and halves its norm in turn.
TEST(Refinement, NoticesAResidualThatGoesUpAndDown) {
  Sparse a(2);
  a.row[0] = {{0, 1}, {1, -2}};
  a.row[1] = {{0, -0.5}, {1, 1}};
  const Result result = solve(a, {0, 1}, "-ksp_type refine -refine_ksp_type preonly -pc_type none");
  EXPECT_TRUE(refused(result, KSP_DIVERGED_BREAKDOWN, "stagnated"));
  EXPECT_EQ(result.iterations, 4);
}

}  // namespace
}  // namespace test
