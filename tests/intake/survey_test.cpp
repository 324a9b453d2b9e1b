// The one pass over a matrix, against its entries.
#include "intake/survey.hpp"

#include "cpu/cpu_executor.hpp"
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"
#include "intake/mat_rows.hpp"
#include "intake/symmetry_sketch.hpp"

namespace test {
namespace {

const Field swarm{{13, 12, 11}, Shape::Swarm, 1e3, 6};

dpcg::Survey survey_of(const Sparse &a, int threads = 1) {
  const auto exec = dpcg::make_cpu_executor(dpcg::InstructionSet::Portable, threads);
  return dpcg::survey(*exec, *dpcg::open_rows(distribute(a)));
}

TEST(Survey, FindsTheExtremesOfAllRowsButEmptyOnes) {
  const Sparse a = with_drift(walled({{30, 30, 30}, Shape::Swarm}, {}), {{30, 30, 30}}, 2);
  double least = INFINITY;
  double greatest = 0;
  double dominance = 0;
  for (int i = 0; i < a.rows(); ++i) {
    if (a(i, i) == 0) continue;
    double magnitude = -a(i, i);
    for (const auto &[j, value] : a.row[i]) magnitude += std::abs(value);
    least = std::min(least, a(i, i));
    greatest = std::max(greatest, a(i, i));
    dominance = std::max(dominance, magnitude / a(i, i));
  }
  for (const int threads : {1, 3}) {
    const dpcg::Survey found = survey_of(a, threads);
    EXPECT_TRUE(found.finite);
    EXPECT_EQ(found.least_diagonal, least);
    EXPECT_EQ(found.greatest_diagonal, greatest);
    EXPECT_NEAR(found.dominance, dominance, 1e-12);
  }
}

TEST(Survey, NoticesANonFiniteEntryAnywhere) {
  for (const double bad : {NAN, INFINITY})
    for (const int offset : {-13, 0, 1}) {
      Sparse a = pressure_matrix(swarm);
      a.row[1500][1500 + offset] = bad;
      EXPECT_FALSE(survey_of(a).finite) << bad << " " << offset;
    }
}

TEST(Survey, TakesRoundingForSymmetry) {
  for (const Sparse &a : {pressure_matrix(swarm), trilinear_elements(swarm), permuted(trilinear_elements(swarm))})
    for (const double unit : {1.0, -1e-60, 1e60}) {
      EXPECT_TRUE(survey_of(scaled(a, unit)).symmetric) << unit;
      EXPECT_TRUE(survey_of(scaled(with_rounding(a), unit)).symmetric) << unit;
    }
}

TEST(Survey, DoubtsOneEntryThatDiffersHoweverSmallItsRow) {
  const Sparse a = with_rounding(pressure_matrix({{9, 8, 7}, Shape::Swarm, 1e8, 6}));
  for (int draw = 0; draw < 100; ++draw) {
    const auto i = static_cast<int>(problems::hashed(draw, 1) * a.rows());
    const int j = a.row[i].begin()->first != i ? a.row[i].begin()->first : a.row[i].rbegin()->first;
    for (const double factor : {1.001, 2.0, -1.0, 0.0}) {
      Sparse changed = a;
      changed.row[i][j] *= factor;
      EXPECT_FALSE(survey_of(changed).symmetric) << i << " " << j << " " << factor;
    }
  }
}

TEST(Survey, DoubtsADriftThatGoesRoundInACircle) {
  for (const int side : {8, 15, 16, 32, 50}) {
    const Sparse a = pressure_matrix({{side, side, 1}, Shape::Uniform}, {Walls::Periodic});
    const Sparse drifting = a.mapped([&](int i, int j, double value) {
      const bool downstream = j == i / side * side + (i + 1) % side;
      return downstream ? 2 * value : value;
    });
    EXPECT_FALSE(survey_of(drifting).symmetric) << side;
  }
}

TEST(Survey, DoubtsDriftsThatAreEachOthersOpposite) {
  const int half = 300;
  Sparse a(2 * half);
  for (int i = 0; i + 1 < a.rows(); ++i) a.connect(i, i + 1, 1);
  for (int i = 0; i + 1 < half; ++i) {
    a.row[i][i + 1] *= 2;
    a.row[half + i + 1][half + i] *= 2;
  }
  EXPECT_FALSE(survey_of(a).symmetric);
}

TEST(Survey, DoubtsEqualPatchesOfOppositeScale) {
  const Sparse a = pressure_matrix({{40, 40, 1}, Shape::Uniform});
  for (const int length : {1, 7, 40, 200})
    for (const int second : {820, 1230, 1243})
      for (const double factor : {2.0, 1024.0}) {
        const Sparse patched = a.mapped([&](int i, int /*j*/, double value) {
          if (i >= 410 && i < 410 + length) return value * factor;
          return i >= second && i < second + length ? value / factor : value;
        });
        EXPECT_FALSE(survey_of(patched).symmetric) << length << " " << second << " " << factor;
      }
}

TEST(Survey, IsOverruledOnceItsMistakeHoldsUpASolve) {
  Sparse a = pressure_matrix({{30, 30, 1}, Shape::Uniform});
  const auto term = [&](int i) { return dpcg::SymmetrySketch::term(i, i + 1, a(i, i + 1)); };
  const auto rescale = [&](int i, double entry) {
    a.row[i][i] -= entry - a(i, i + 1);
    a.row[i][i + 1] = entry;
  };
  // One entry grows a thousandfold, and another is found by bisection that makes up for it in the sketch.
  const std::uint64_t balance = term(100);
  rescale(100, 1000 * a(100, 101));
  const Sparse unbalanced = a;
  for (int i = 400; i < 420 && !survey_of(a).symmetric; ++i) {
    a = unbalanced;
    const std::uint64_t before = term(i);
    const auto is_over = [&](double entry) {
      rescale(i, entry);
      return static_cast<std::int64_t>(term(100) - balance + term(i) - before) > 0;
    };
    double near = a(i, i + 1);
    double far = 4 * near;
    const bool at_near = is_over(near);
    for (int step = 0; step < 50; ++step) {
      const double middle = (near + far) / 2;
      (is_over(middle) == at_near ? near : far) = middle;
    }
  }
  ASSERT_TRUE(survey_of(a).symmetric);
  const Vector b = random_vector(a.rows());
  Session session(distribute(a));
  EXPECT_TRUE(solved(session.solve(b), a, b, 200));
  EXPECT_TRUE(contains(session.view(), "iteration: GCR"));
}

}  // namespace
}  // namespace test
