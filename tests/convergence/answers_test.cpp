// "Converged" means that the answer is right, and a failure leaves something usable.
#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field rock{{18, 15, 13}, Shape::Rock, 100};
const Stencil sealed{Walls::Neumann};

/// Flow along x between two pressures, with a solution that the library has no part in.
struct Channel {
  /// The cells at both ends hold their pressure by a penalty, or with none by identity rows.
  Channel(double unit, double penalty) : a(scaled(pressure_matrix(rock, sealed), unit)), b(a.rows()) {
    Vector inverse(a.rows());
    for (int i = 0; i < a.rows(); ++i) {
      if (const int x = rock.cell(i)[0]; x == 0 || x == rock.size[0] - 1) {
        if (penalty == 0) a.row[i].clear();
        a.row[i][i] += penalty == 0 ? 1 : penalty;
        b[i] = (penalty == 0 ? 1 : penalty) * (x == 0 ? 2.3e5 : 0.7e5);
      }
      inverse[i] = 1 / a(i, i);
    }
    Vector rhs = b;
    for (int i = 0; i < a.rows(); ++i) rhs[i] *= inverse[i];
    truth = solve(with_scaled_rows(a, inverse), rhs, "-ksp_type preonly -pc_type redundant").x;
  }
  Sparse a;
  Vector b, truth;
};

TEST(Answers, FixedRowsThatDominateTheRightHandSide) {
  for (const auto &[unit, penalty] : {std::pair(1.0, 1e30), {1.0, 1e10}, {-1e-12, -1e3}, {1e-12, 0.0}}) {
    const Channel channel(unit, penalty);
    const Owned<Mat> matrix = distribute(channel.a);
    for (const char *options : {"", "-pc_type jacobi", "-ksp_dpcg_space blocks", "-ksp_type refine"})
      for (const Vector &guess : {Vector(), Vector(channel.b.size(), 1e5)}) {
        const Result result = Session(matrix, text("-ksp_rtol 1e-6 ", options)).solve(channel.b, guess);
        EXPECT_TRUE(solved(result, channel.a, channel.b, 80, 1e-6)) << options << " " << penalty;
        EXPECT_LT(distance(result.x, channel.truth), 1e-4) << options << " " << penalty;
      }
    // DEF1 has no use for the entries of a stand-in.
    for (const char *options : {"", "-ksp_dpcg_space stripes -ksp_dpcg_variant def1 -ksp_dpcg_grid 18,15,13"}) {
      if (penalty == 0 && *options != 0) continue;
      const Result shell = Session(hidden(matrix), text("-ksp_rtol 1e-6 ", options), matrix).solve(channel.b);
      EXPECT_GT(shell.reason, 0) << options << shell.cause;
      EXPECT_LT(distance(shell.x, channel.truth), 1e-4) << options << penalty;
    }
  }
}

TEST(Answers, ATestThatWrapsPetscsIsNotFooledEither) {
  const Channel channel(1, 1e30);
  Session session(distribute(channel.a));
  void *context = nullptr;
  check(KSPConvergedDefaultCreate(&context));
  const auto wrapper = [](KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *inner) {
    return KSPConvergedDefault(ksp, iteration, norm, reason, inner);
  };
  check(KSPSetConvergenceTest(session.ksp, wrapper, context, KSPConvergedDefaultDestroy));
  EXPECT_LT(distance(session.solve(channel.b).x, channel.truth), 1e-6);
}

TEST(Answers, WhatFillsSolidCellsDoesNotCount) {
  const Sparse fluid = walled(rock, Stencil());
  const Vector source = fluid * random_vector(fluid.rows());
  const Sparse a = with_identity_rows(fluid, 0.3);
  const Vector truth = solve(a, source, "-ksp_type preonly -pc_type redundant").x;
  for (const double filler : {101325.0, -1e20}) {
    Vector b = source;
    for (int i = 0; i < a.rows(); ++i) b[i] += fluid.row[i].empty() ? filler : 0;
    Result result = solve(a, b, "-ksp_rtol 1e-6");
    EXPECT_GT(result.reason, 0);
    for (int i = 0; i < a.rows(); ++i) result.x[i] *= fluid.row[i].empty() ? 0 : 1;
    EXPECT_LT(distance(result.x, truth), 1e-4) << filler;
  }
}

TEST(Answers, FixedRowsFoolNoRowProjection) {
  Sparse a = random_matrix(90, 90);
  a.row[7] = {{7, 1e20}};
  const Vector truth = random_vector(90);
  for (const char *type : {"cgnr", "cgmn", "kaczmarz", "refine -refine_ksp_type cgnr"}) {
    const Result result = solve(a, a * truth, text("-ksp_type ", type));
    EXPECT_GT(result.reason, 0) << type;
    EXPECT_LT(distance(result.x, truth), 1e-6) << type;
  }
}

TEST(Answers, ANormThatTheUserChoseIsAllThatIsTested) {
  const Channel channel(1, 1e30);
  EXPECT_TRUE(solved(solve(channel.a, channel.b, "-ksp_norm_type unpreconditioned"), channel.a, channel.b, 2));
  const Result cut_short = solve(channel.a, channel.b, "-ksp_max_it 3");
  EXPECT_TRUE(refused(cut_short, KSP_DIVERGED_ITS, "the answer is not yet"));
}

/// Layers in series across x, between the pressures 1 and 0. Their resistances add up.
struct Layers {
  Layers(const problems::Cell &size, const std::function<double(int)> &conductivity) : field{size} {
    Vector k(field.cells());
    for (std::size_t i = 0; i < k.size(); ++i) k[i] = conductivity(field.cell(i)[0]);
    a = pressure_matrix(field, k, sealed);
    b.assign(a.rows(), 0);
    for (int i = 0; i < a.rows(); i += size[0]) {
      b[i] = 2 * k[i];
      a.row[i][i] += b[i];
      a.row[i + size[0] - 1][i + size[0] - 1] += 2 * k[i + size[0] - 1];
    }
    for (int x = 0; x < size[0]; ++x) resistance += 1 / conductivity(x);
  }
  /// As a share of the exact one.
  double inflow(const Vector &x) const {
    return dot(b, Vector(x.size(), 1) - x) * resistance / (field.size[1] * field.size[2]);
  }
  Field field;
  Sparse a;
  Vector b;
  double resistance = 0;
};

TEST(Answers, TheFlowThroughPoorConductorsIsConserved) {
  const std::vector<std::function<double(int)>> profiles = {
      [](int x) { return x / 10 == 1 ? 1e-7 : 1; }, [](int x) { return x < 15 ? 1 : 1e-8; },
      [](int x) { return x == 13 ? 1e-9 : 1; }, [](int x) { return x / 6 % 2 == 1 ? 1e-7 : 1; },
      [](int x) { return std::pow(10.0, -8 * std::exp(-std::pow((x - 15) / 7.0, 2))); }};
  for (std::size_t k = 0; k < profiles.size(); ++k)
    for (const problems::Cell size : {problems::Cell{30, 12, 11}, {30, 70, 1}}) {
      const Layers layers(size, profiles[k]);
      const Result result = solve(layers.a, layers.b, "-ksp_rtol 1e-6");
      EXPECT_TRUE(solved(result, layers.a, layers.b, 30, 1e-6)) << k;
      EXPECT_NEAR(layers.inflow(result.x), 1, 0.02) << k << " " << size[2];
    }
}

TEST(Answers, IslandsAndFlowAmongScatteredTightCells) {
  const Field field{{60, 60, 1}};
  for (int seed = 0; seed < 12; ++seed) {
    const double share = 0.3 + 0.125 * (seed % 3), tight = seed < 6 ? 1e-6 : 1e-9;
    Vector k(field.cells()), b(field.cells());
    for (std::size_t i = 0; i < k.size(); ++i) k[i] = problems::hashed(i, seed) < share ? tight : 1;
    Sparse a = pressure_matrix(field, k, sealed);
    for (int i = 0; i < 60; ++i) {
      b[i] = 2;
      a.row[i][i] += b[i];
      a.row[a.rows() - 1 - i][a.rows() - 1 - i] += 2;
    }
    const char *direct = "-ksp_type preonly -pc_type redundant";
    const Vector first = solve(a, b, direct).x, truth = first + solve(a, b - a * first, direct).x, ones(b.size(), 1);
    const Result result = Session(distribute(a), "-ksp_rtol 1e-6").solve(b);
    EXPECT_TRUE(solved(result, a, b, 40, 1e-6)) << seed;
    EXPECT_LT(distance(result.x, truth), 1e-4) << seed;
    EXPECT_NEAR(dot(b, ones - result.x) / dot(b, ones - truth), 1, 0.02) << seed;
  }
}

TEST(Answers, TheFlowIsConservedInAnyNumbering) {
  const Layers layers({30, 12, 11}, [](int x) { return x / 10 == 1 ? 1e-7 : 1; });
  const Sparse a = permuted(layers.a);
  // The right-hand side follows the rows as the diagonal of a matrix.
  const Vector b = permuted(layers.a.mapped([&](int i, int j, double /*value*/) { return i == j ? layers.b[i] : 0; })) *
                   Vector(a.rows(), 1);
  const Vector x = solve(a, b, "-ksp_rtol 1e-6").x;
  EXPECT_NEAR(dot(b, Vector(x.size(), 1) - x) * layers.resistance / (12 * 11), 1, 0.02);
}

TEST(Answers, BoundaryValuesInRowsOfTheirOwnAreExact) {
  const Layers layers({30, 12, 11}, [](int x) { return x / 10 == 1 ? 1e-7 : 1; });
  const int n = layers.a.rows();
  for (const double diagonal : {1.0, 3e-4, 7e5}) {
    Sparse a(n + 1);
    std::copy(layers.a.row.begin(), layers.a.row.end(), a.row.begin());
    a.row[n][n] = diagonal;
    Vector b = layers.b;
    b.push_back(diagonal);
    EXPECT_NEAR(solve(a, b, "-ksp_rtol 1e-6").x[n], 1, 1e-11) << diagonal;
  }
}

TEST(Answers, TheLevelOfAWeaklyAnchoredRegion) {
  // An injector and a producer, placed so that the solution is odd: its mean is zero.
  const Sparse box = pressure_matrix({{16, 15, 14}, Shape::Uniform}, sealed);
  Vector b(box.rows());
  b[700] = 1;
  b[box.rows() - 701] = -1;
  for (const double storage : {1e-7, 1e-9}) {
    const Sparse a = box.mapped([=](int i, int j, double value) { return i == j ? value + storage : value; });
    const Result result = solve(a, b, "-ksp_rtol 1e-6");
    EXPECT_TRUE(solved(result, a, b, 40, 1e-6)) << storage;
    EXPECT_LT(distance(result.x, without_mean(result.x)), 1e-4) << storage;
  }
}

TEST(Answers, AShellIsBalancedByAnEqualStandIn) {
  const Layers layers({30, 12, 11}, [](int x) { return x / 10 == 1 ? 1e-7 : 1; });
  const Owned<Mat> matrix = distribute(layers.a);
  EXPECT_NEAR(layers.inflow(Session(hidden(matrix), "-ksp_rtol 1e-6", matrix).solve(layers.b).x), 1, 0.02);
}

TEST(Answers, AGuessWithAnIslandAtTheWrongLevelIsNotAccepted) {
  const Layers layers({30, 8, 7}, [](int x) { return x / 6 % 2 == 1 ? 1e-9 : 1; });
  const auto with_island_at = [&](double level) {
    Vector x(layers.b.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double at = layers.field.cell(i)[0] + 0.5;
      x[i] = 1 - (1 - level) * std::clamp((at - 6) / 6, 0.0, 1.0) - level * std::clamp((at - 18) / 6, 0.0, 1.0);
    }
    return x;
  };
  const Vector guess = with_island_at(0.9);
  ASSERT_LT(distance(layers.a * guess, layers.b), 1e-8);
  const Result result = Session(distribute(layers.a), "-ksp_rtol 1e-6").solve(layers.b, guess);
  EXPECT_GT(result.reason, 0);
  EXPECT_LT(distance(result.x, with_island_at(0.5)), 1e-4);

  const auto shuffled = [](const Vector &x) {
    Sparse diagonal(static_cast<int>(x.size()));
    for (int i = 0; i < diagonal.rows(); ++i) diagonal.row[i][i] = x[i];
    return permuted(diagonal) * Vector(x.size(), 1);
  };
  const Result renumbered =
      Session(distribute(permuted(layers.a)), "-ksp_rtol 1e-6").solve(shuffled(layers.b), shuffled(guess));
  EXPECT_GT(renumbered.reason, 0);
  EXPECT_LT(distance(renumbered.x, shuffled(with_island_at(0.5))), 1e-4);
}

// A smooth solution has fluxes within the islands that dwarf those around them, and their rounding moves the islands.
TEST(Answers, RoundingMovesNoIslandAtALooseTolerance) {
  for (const double contrast : {1e5, 1e7, 1e9}) {
    const Field field{{70, 70, 1}, Shape::Swarm, contrast, 6};
    const Sparse grid = pressure_matrix(field);
    Sparse smooth(grid.rows());  // as a diagonal, so that it can be permuted
    for (int i = 0; i < grid.rows(); ++i)
      smooth.row[i][i] = std::sin(0.07 * field.cell(i)[0]) + std::cos(0.04 * field.cell(i)[1]);
    for (const bool shuffled : {false, true}) {
      const Sparse a = shuffled ? permuted(grid) : grid;
      const Vector x = (shuffled ? permuted(smooth) : smooth) * Vector(a.rows(), 1);
      for (const double rtol : {5e-2, 1e-2, 1e-3, 1e-4}) {
        const Result result = solve(a, a * x, text("-ksp_rtol ", rtol));
        EXPECT_TRUE(solved(result, a, a * x, 80, rtol)) << contrast << " " << rtol;
        const Result in_double = solve(a, a * x, text("-ksp_dpcg_precision double -ksp_rtol ", rtol));
        EXPECT_LT(distance(result.x, x), distance(in_double.x, x) + std::min(30 * rtol, 0.1))
            << contrast << " " << rtol;
      }
    }
  }
}

TEST(Answers, RowSumsThatAreTheRoundingOfAFile) {
  for (const Shape shape : {Shape::Smooth, Shape::Rock})
    for (const int digits : {14, 10, 8, 6, 5}) {
      const Sparse a = printed(pressure_matrix({{17, 16, 15}, shape}, sealed), digits);
      const Vector rough = random_vector(a.rows());
      for (const Vector &b : {without_mean(rough), a * rough})
        EXPECT_TRUE(solved(solve(a, b), a, b, digits > 8 ? 30 : 60)) << static_cast<int>(shape) << " " << digits;
      // Here the noise is part of the problem: it alone fixes the level.
      const Vector b = a * (rough + Vector(a.rows(), 1000));
      EXPECT_TRUE(solved(solve(a, b), a, b, 60)) << static_cast<int>(shape) << " " << digits;
    }
  const Sparse coarse = printed(pressure_matrix(rock, sealed), 6);
  const Owned<Mat> declared = distribute(coarse);
  declare_constant_null_space(declared);
  const Vector b = without_mean(random_vector(coarse.rows()));
  Session session(declared);
  EXPECT_TRUE(solved(session.solve(b), coarse, b, 60));
  refill(declared, pressure_matrix(rock, sealed));
  const Vector x = session.solve(b).x;
  EXPECT_LT(distance(x, without_mean(x)), 1e-12) << "with exact values, the null space counts again";
  const Sparse a = printed(pressure_matrix(rock, sealed), 14);
  EXPECT_TRUE(refused(solve(a, Vector(a.rows(), 1)), KSP_DIVERGED_BREAKDOWN, "inconsistent"));
}

TEST(Answers, AFailureLeavesNothingWorseThanItSaw) {
  const Sparse singular = pressure_matrix(rock, sealed);
  const Sparse indefinite = singular.mapped([](int i, int j, double value) { return i == j ? 0.9 * value : value; });
  const Vector b = random_vector(singular.rows()) + Vector(singular.rows(), 0.5);
  const std::vector<std::pair<const Sparse *, const char *>> failures = {
      {&singular, ""},   {&singular, "-pc_type jacobi"},  {&singular, "-ksp_dpcg_space planes -ksp_dpcg_variant def1"},
      {&indefinite, ""}, {&singular, "-ksp_type refine"}, {&indefinite, "-ksp_type refine"}};
  for (const auto &[a, options] : failures)
    for (const Vector &guess : {Vector(), 1e-3 * random_vector(singular.rows(), 2)}) {
      const Result result = Session(distribute(*a), options).solve(b, guess);
      EXPECT_LT(result.reason, 0) << options;
      const double least = *std::min_element(result.history.begin(), result.history.end());
      EXPECT_LE(norm(b - *a * result.x), 1.001 * least) << options;
    }
}

// The first steps raise the residual while they lower the error.
TEST(Answers, ALimitOnTheIterationsLeavesTheLeastError) {
  const Sparse a = pressure_matrix({rock.size, Shape::Swarm, 1e6});
  const Vector b = random_vector(a.rows()) + Vector(a.rows(), 0.5);
  const Vector truth = solve(a, b, "-ksp_type preonly -pc_type redundant").x;
  const auto energy_of_error = [&](const Vector &x) { return dot(x - truth, a * (x - truth)); };
  Session two_steps(distribute(a), "-ksp_max_it 2");
  Vector x(a.rows());
  for (int pass = 0; pass < 4; ++pass) {
    const Result result = two_steps.solve(b, x);
    EXPECT_EQ(result.reason, KSP_DIVERGED_ITS);
    EXPECT_LT(energy_of_error(result.x), 0.1 * energy_of_error(x)) << pass;
    x = result.x;
  }
  int risen = 0;
  for (int seed = 1; seed <= 4; ++seed) {
    const Vector other = random_vector(a.rows(), seed) + Vector(a.rows(), 0.5 * (seed - 1));
    const Vector exact = solve(a, other, "-ksp_type preonly -pc_type redundant").x;
    const Vector first = solve(a, other, "-ksp_max_it 1").x;
    risen += norm(other - a * first) > norm(other) ? 1 : 0;
    EXPECT_LT(dot(first - exact, a * (first - exact)), 0.5 * dot(exact, other)) << seed;
  }
  EXPECT_GT(risen, 0) << "some first step is to raise the residual";
}

TEST(Answers, AnOverflowLeavesTheGuess) {
  const Sparse a = random_matrix(60, 60);
  const Vector guess = random_vector(60, 2);
  const Result result =
      Session(distribute(a), "-ksp_type cimmino -ksp_cimmino_relaxation 1e4").solve(a * random_vector(60), guess);
  EXPECT_LT(result.reason, 0);
  EXPECT_EQ(result.x, guess);
}

TEST(Answers, OneIterationIsStillOfUseToAnOuterSolver) {
  const Sparse a = pressure_matrix({rock.size, Shape::Swarm, 1e4});
  const Vector b(a.rows(), 1);
  const char *options = "-ksp_type fgmres -pc_type ksp -ksp_ksp_type dpcg -ksp_pc_type neumann2 -ksp_ksp_max_it 1";
  EXPECT_TRUE(solved(solve(a, b, options), a, b, 40));
}

TEST(Answers, APassingRiseIsNoDivergence) {
  const Sparse a = pressure_matrix({{2, 3000, 1}, Shape::Uniform});
  const Vector b(a.rows(), 1);
  const Result result = solve(a, b, "-ksp_rtol 1e-6 -ksp_divtol 10");
  EXPECT_TRUE(solved(result, a, b, 40, 1e-6));
  EXPECT_GT(*std::max_element(result.history.begin(), result.history.end()), 10 * norm(b));
  EXPECT_EQ(solve(a, b, "-ksp_divtol 10 -ksp_norm_type unpreconditioned").reason, KSP_DIVERGED_DTOL);
  const Vector wild = 1e7 * random_vector(a.rows());
  EXPECT_TRUE(solved(Session(distribute(a), "-ksp_rtol 1e-6").solve(b, wild), a, b, 40, 1e-6));
}

}  // namespace
}  // namespace test
