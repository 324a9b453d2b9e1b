// A set-up whose survey and coarse levels stay as they are for new values.
#include "solve/lagging.hpp"

#include <random>

#include "harness/backends.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const std::string may_lag = "-ksp_dpcg_keep_aggregates -ksp_norm_type unpreconditioned -ksp_dpcg_quiet ";
const Field ground{{41, 30, 1}, Shape::Rock, 10};
const Stencil nine_points{Walls::Top, true};

/// Each conductivity has moved by up to this share.
Sparse moved(double share, const Stencil &stencil = nine_points, int seed = 5) {
  Vector k = ground.conductivities();
  const Vector change = random_vector(static_cast<int>(k.size()), seed);
  for (std::size_t i = 0; i < k.size(); ++i) k[i] *= 1 + share * change[i];
  return pressure_matrix(ground, k, stencil);
}

Sparse with_storage(const Sparse &a, double share) {
  return a.mapped([=](int i, int j, double value) { return i == j ? (1 + share) * value : value; });
}

bool lags(const Session &session) {
  return contains(session.view(), "the coarse levels are those of earlier values");
}

/// It has been set up for `before`, and now has `after`.
struct Changed {
  Changed(const Sparse &before, const Sparse &after, const std::string &options = "")
      : matrix(distribute(before)), session(matrix, may_lag + options) {
    check(KSPSetUp(session.ksp));
    refill(matrix, after);
  }
  Owned<Mat> matrix;
  Session session;
};

TEST_ON_ALL_BACKENDS(LaggingSolves);

TEST_P(LaggingSolves, GiveTheAnswerOfThePresentMatrix) {
  const std::vector<std::function<Sparse(const Sparse &)>> kinds = {
      [](const Sparse &a) { return a; }, [](const Sparse &a) { return permuted(a); },
      [](const Sparse &a) { return with_drift(a, ground, 1); }};
  for (const auto &kind : kinds) {
    const Sparse a = kind(moved(0.04));
    const Vector truth = random_vector(a.rows());
    const Vector b = a * truth;
    const PetscInt fresh = solve(a, b, may_lag).iterations;
    Changed changed(kind(moved(0)), a);
    const Result result = changed.session.solve(b);
    EXPECT_TRUE(solved(result, a, b, fresh + 3)) << &kind - kinds.data();
    EXPECT_LT(distance(result.x, truth), 1e-5) << &kind - kinds.data();
    EXPECT_TRUE(contains(changed.session.view(), "new values that kept the coarse levels: 1")) << &kind - kinds.data();
  }
}

TEST(Lagging, EndsWhenTheValuesHaveMovedFar) {
  const Owned<Mat> matrix = distribute(permuted(moved(0)));
  Session session(matrix, may_lag + "-ksp_rtol 1e-2 -ksp_dpcg_last_sweep");
  const Vector b = random_vector(41 * 30);
  const PetscInt fresh = session.solve(b).iterations;
  int lagged = 0;
  for (int step = 1; step <= 20; ++step) {
    const Sparse a = permuted(moved(0.03 * step));
    refill(matrix, a);
    EXPECT_TRUE(solved(session.solve(b), a, b, fresh + 2, 1e-2)) << step;
    lagged += lags(session) ? 1 : 0;
  }
  EXPECT_GE(lagged, 12);
  EXPECT_LE(lagged, 18);
}

TEST(Lagging, ValuesThatHaveMovedFarGetNewLevelsWithoutASurvey) {
  const Sparse a = permuted(moved(0.9));
  const Vector truth = random_vector(a.rows());
  const Vector b = a * truth;
  Changed changed(permuted(moved(0)), a);
  const Result result = changed.session.solve(b);
  EXPECT_TRUE(solved(result, a, b, solve(a, b, may_lag).iterations + 8));
  EXPECT_LT(distance(result.x, truth), 1e-5);
  EXPECT_FALSE(lags(changed.session));
  EXPECT_TRUE(contains(changed.session.view(), "stored without a survey"));
}

TEST(Lagging, TheLevelsFollowRowSumsThatLeaveNoTraceOnTheDiagonal) {
  const Sparse sealed = moved(0, {Walls::Neumann, true});
  const Sparse a = with_storage(sealed, 1e-7);
  const Vector b = random_vector(a.rows()) + Vector(a.rows(), 0.1);
  Changed changed(with_storage(sealed, 1e-3), a, "-ksp_rtol 1e-3");
  EXPECT_TRUE(solved(changed.session.solve(b), a, b, solve(a, b, may_lag + "-ksp_rtol 1e-3").iterations + 1, 1e-3));
  EXPECT_FALSE(lags(changed.session));
}

TEST(Lagging, NeedsATestOfTheTrueResidual) {
  const Sparse a = moved(0.01);
  for (const char *options : {"-ksp_norm_type natural", "-ksp_dpcg_keep_aggregates false"}) {
    Changed changed(moved(0), a, options);
    EXPECT_GT(changed.session.solve(random_vector(a.rows())).reason, 0) << options;
    EXPECT_FALSE(lags(changed.session)) << options;
  }
}

// No comparison of rows sees these, and each changes what the system means.
TEST(Lagging, GivesWayToSmallChangesThatMatter) {
  const Sparse sealed = moved(0, {Walls::Neumann, true});
  const Vector b = random_vector(sealed.rows()) + Vector(sealed.rows(), 0.1);
  const Sparse compressible = with_storage(sealed, 1e-6);
  const Result opened = Changed(sealed, compressible).session.solve(b);
  EXPECT_TRUE(solved(opened, compressible, b, 60));
  EXPECT_LT(distance(opened.x, precise_solve(compressible, b)), 1e-6);
  EXPECT_TRUE(refused(Changed(compressible, sealed).session.solve(b), KSP_DIVERGED_BREAKDOWN, "inconsistent"));

  const Sparse drifting = with_drift(moved(0), ground, 0.05);
  const Result drifted = Changed(moved(0), drifting).session.solve(b);
  EXPECT_TRUE(solved(drifted, drifting, b, 80));
  EXPECT_LT(distance(drifted.x, precise_solve(drifting, b)), 1e-6);
  EXPECT_TRUE(solved(Changed(moved(0), drifting).session.solve(b, {}, true), drifting.transposed(), b, 80));
}

// The set-up that lags is for a matrix that was its own transpose.
TEST(Lagging, SolvesATransposeAsANewSetUpDoes) {
  const Sparse before = moved(0);
  const Sparse a = before.mapped([](int i, int /*j*/, double value) { return (1 + 0.02 * std::sin(i)) * value; });
  const Vector b = random_vector(a.rows());
  const std::string tight = "-ksp_rtol 1e-10";
  const Result fresh = Session(distribute(a), may_lag + tight).solve(b, {}, true);
  const Result result = Changed(before, a, tight).session.solve(b, {}, true);
  EXPECT_TRUE(solved(result, a.transposed(), b, fresh.iterations));
  EXPECT_LT(distance(result.x, precise_solve(a.transposed(), b)), 1e-8);
}

// The rows pass for symmetric, but constants are not quite their left null vector. The old aggregates are slow.
TEST(Lagging, DoesNotBlameAConsistentSystem) {
  const auto with_wall = [](double share) {
    Vector k(ground.cells(), 1);
    for (int i = 14 * 41; i < 15 * 41; ++i) k[i] = share;
    Sparse a = pressure_matrix(ground, k, {Walls::Neumann, false});
    for (int i = 0; i < a.rows(); ++i)
      for (auto entry = a.row[i].begin(); entry->first < i; ++entry) {
        a.row[i][i] -= 1e-7 * entry->second;
        entry->second *= 1 + 1e-7;
      }
    return a;
  };
  for (const double share : {1e-3, 1e-5, 1e-7}) {
    // The permutation takes the diagonal along, and so gives the slope in the order of the rows.
    const Sparse a = permuted(with_wall(share));
    const Sparse slope =
        permuted(with_wall(1).mapped([](int i, int /*j*/, double /*a*/) { return 1 + i % 41 + i / 41; }));
    Vector truth(a.rows());
    for (int i = 0; i < a.rows(); ++i) truth[i] = slope.row[i].at(i);
    const Vector b = a * truth;
    EXPECT_TRUE(solved(Changed(permuted(with_wall(1)), a, "-ksp_rtol 1e-11").session.solve(b), a, b, 80)) << share;
  }
}

TEST(Lagging, DoesNotHideABadEntry) {
  Sparse spoilt = moved(0);
  spoilt.row[700][701] = NAN;
  const Vector b = random_vector(spoilt.rows());
  EXPECT_TRUE(refused(Changed(moved(0), spoilt).session.solve(b, b), KSP_DIVERGED_NANORINF, "row 700, column 701"));
}

// The weak ties across a line close much further, with hardly a trace in any row.
TEST(Lagging, LeavesTheEstimateOfTheErrorToThePresentMatrix) {
  const auto with_barrier = [](double share) {
    Sparse a = moved(0);
    for (int i = 14 * 41; i < 15 * 41; ++i)
      for (const auto &[j, value] : std::map(a.row[i]))
        if (j >= 15 * 41) a.connect(i, j, (1 - share) * value);
    return a;
  };
  const Sparse a = with_barrier(1e-9);
  Vector truth = random_vector(a.rows());
  for (int i = 0; i < 15 * 41; ++i) truth[i] += 10;
  Changed changed(with_barrier(1e-3), a, "-ksp_rtol 1e-6");
  const double error = distance(changed.session.solve(a * truth).x, truth);
  EXPECT_TRUE(lags(changed.session));
  EXPECT_GT(error, 0.5);
  EXPECT_GT(changed.session.error_estimate(), error / 10);
}

TEST(Lagging, SolvesWhatANewSetUpSolves) {
  std::mt19937 random(7);
  const auto pick = [&](auto... values) { return std::array{values...}[random() % sizeof...(values)]; };
  int lagged = 0;
  for (int draw = 0; draw < 20; ++draw) {
    const Stencil stencil{pick(Walls::Top, Walls::Neumann, Walls::Periodic), true};
    const double rtol = pick(0.1, 1e-3, 1e-6, 1e-11);
    const bool is_mesh = pick(false, true);
    const auto next = [&] {
      const double storage = pick(0.0, 0.0, 1e-9, 1e-2);
      const double drift = pick(0.0, 0.0, 0.0, 1e-3);
      Sparse a = with_storage(moved(pick(1e-7, 1e-3, 0.05, 0.9), stencil, draw), storage);
      // On a singular matrix with a drift, x wanders along the null vector on any set-up, and loses digits at random.
      if (stencil.walls == Walls::Top || storage > 0) a = with_drift(a, ground, drift);
      return is_mesh ? permuted(a) : a;
    };
    const Owned<Mat> matrix = distribute(next());
    const std::string options = text(may_lag, "-ksp_rtol ", rtol, pick("", " -ksp_dpcg_last_sweep"));
    Session session(matrix, options);
    for (int step = 0; step < 6; ++step) {
      const Sparse a = next();
      const Vector b = a * random_vector(a.rows(), step);
      refill(matrix, a);
      const Result result = session.solve(b);
      const Result fresh = solve(a, b, options);
      if (fresh.reason == KSP_CONVERGED_RTOL || result.reason == KSP_CONVERGED_RTOL) {
        EXPECT_TRUE(solved(result, a, b, 2 * fresh.iterations + 30, rtol)) << "draw " << draw << ", step " << step;
      }
      lagged += lags(session) ? 1 : 0;
    }
  }
  EXPECT_GE(lagged, 12);
}

TEST(Lagging, IsTriedLessOftenAfterEachFailure) {
  dpcg::Plan plan;
  plan.may_lag = true;
  dpcg::Lagging lagging;
  std::vector<int> tries;
  for (int step = 0; step < 24; ++step) {
    if (!lagging.is_worth_trying(plan)) continue;
    tries.push_back(step);
    lagging.note_failure();
  }
  EXPECT_EQ(tries, (std::vector<int>{0, 1, 3, 6, 11, 20}));
}

TEST(Lagging, IsNotForLongSolves) {
  dpcg::Plan plan;
  plan.may_lag = true;
  dpcg::Lagging lagging;
  lagging.note_solve(20);
  lagging.note_solve(20);
  EXPECT_FALSE(lagging.is_worth_trying(plan));
  lagging.note_solve(4);
  EXPECT_TRUE(lagging.is_worth_trying(plan));
}

}  // namespace
}  // namespace test
