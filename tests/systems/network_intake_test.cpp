// The intake in one pass: what it stores, and what it must leave to the survey.
#include "systems/banded/network_intake.hpp"
#include "harness/backends.hpp"
#include "hierarchy/finest_system.hpp"
#include "intake/mat_rows.hpp"

namespace test {
namespace {

using namespace dpcg;

bool is_taken_at_once(const Sparse &a, int threads) {
  const auto exec = make_cpu_executor(InstructionSet::Portable, threads);
  BandedMatrix<float> stored(*exec);
  return take_in_network(open_rows(distribute(a)), stored).has_value();
}

TEST(Networks, AreStoredAsTheSurveyWouldHaveThem) {
  const Field box{{23, 19, 31}, Shape::Rock};
  const Field square{{131, 99, 1}, Shape::Swarm};
  const Sparse negative = pressure_matrix(box).mapped([](int, int, double value) { return -1e-70 * value; });
  for (const Sparse &a : {pressure_matrix(box), pressure_matrix(box, {Walls::Periodic}),
                          pressure_matrix(box, {Walls::Top, true}), negative, pressure_matrix(square, {Walls::Neumann}),
                          pressure_matrix(square, {Walls::Top, true}), pressure_matrix(square, {Walls::Top, false, 3})})
    for (const int threads : {1, 3}) {
      const auto exec = make_cpu_executor(InstructionSet::Portable, threads);
      const Owned<Mat> matrix = distribute(a);
      FinestSystem<float> at_once(*exec, false), after_survey(*exec, false);
      const Intake intake = take_in_network(open_rows(matrix), at_once.bands()).value();
      const Intake expected = take_in(*exec, open_rows(matrix));
      SplitMatrix<float> &stored = at_once.store(intake, false).entries();
      const SplitMatrix<float> &surveyed = after_survey.store(expected, false).entries();
      EXPECT_EQ(intake.form.scale, expected.form.scale);
      EXPECT_NEAR(intake.form.greatest_diagonal / expected.form.greatest_diagonal, 1, 1e-6);
      EXPECT_EQ(stored.sealed(), surveyed.sealed());
      EXPECT_EQ(stored.grid().has_value(), surveyed.grid().has_value());

      const Layout &layout = stored.domain().layout;
      const Vector x = random_vector(a.rows());
      const Placed<float> px(*exec, x, layout, stored.domain().margin), ax(*exec, x, layout);
      stored.product(px, px, ax, {});
      EXPECT_LT(distance(ax.gathered(), intake.form.scale * (a * x)), 1e-6);
      double worst = 0;
      for (Index i = 0; i < stored.size(); ++i)
        worst = std::max(
            worst,
            std::abs(stored.inverse_diagonal()[i] * intake.form.scale * a(layout.first() + i, layout.first() + i) - 1));
      EXPECT_LT(worst, 1e-6);
    }
}

TEST(Networks, NoSingleFaultyEntrySlipsThrough) {
  const Sparse a = pressure_matrix({{24, 20, 28}, Shape::Rock, 1e6}, {Walls::Periodic});
  ASSERT_TRUE(is_taken_at_once(a, 3));
  for (int draw = 0; draw < 60; ++draw) {
    // Half the rows lie just behind a border between threads or ranks.
    const int near_border = a.rows() / 6 * (draw % 6) + draw;
    const int i = draw % 4 < 2 ? near_border : static_cast<int>(problems::hashed(draw) * a.rows());
    const int j = std::next(a.row[i].begin(), draw % 7)->first;
    Sparse faulty = a;
    if (draw % 5 == 0) {
      faulty.row[i][j] = draw % 2 == 0 ? NAN : INFINITY;
    } else if (i == j) {
      faulty.row[i][i] *= 0.9999;
    } else if (draw % 5 == 1) {
      faulty.connect(i, j, 1.001 * a(i, j));
    } else {
      faulty.row[i][j] *= 0.99;
    }
    EXPECT_FALSE(is_taken_at_once(faulty, 3)) << "row " << i << ", column " << j;
  }
}

}  // namespace
}  // namespace test
