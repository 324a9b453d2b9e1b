// The one pass over a matrix, against its entries.
#include "intake/survey.hpp"

#include "cpu/cpu_executor.hpp"
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"
#include "intake/mat_rows.hpp"

namespace test {
namespace {

const Field field{{13, 12, 11}, Shape::Swarm, 1e3, 6};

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
      Sparse a = pressure_matrix(field);
      a.row[1500][1500 + offset] = bad;
      EXPECT_FALSE(survey_of(a).finite) << bad << " " << offset;
    }
}

TEST(Survey, TakesRoundingForSymmetry) {
  for (const Sparse &a : {pressure_matrix(field), trilinear_elements(field), permuted(trilinear_elements(field))})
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

}  // namespace
}  // namespace test
