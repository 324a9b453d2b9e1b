// Rows that the application has shared out poorly move to other ranks.
#include "rows/slabs.hpp"

#include "exec/arrangement.hpp"
#include "harness/backends.hpp"
#include "harness/twists.hpp"
#include "intake/mat_rows.hpp"
#include "rows/migrated_rows.hpp"

namespace test {
namespace {

TEST_ON_ALL_BACKENDS(Slabs);

const Field long_box{{9, 8, 30}, Shape::Swarm, 1e3, 5};

/// The new number of each row of all ranks.
std::vector<int> all_new_numbers(const dpcg::Migration &migration, const dpcg::Layout &layout) {
  Vector all(layout.global_size());
  std::copy(migration.new_numbers().begin(), migration.new_numbers().end(), all.begin() + layout.first());
  world().reduce(all.data(), static_cast<int>(all.size()), MPI_SUM);
  return {all.begin(), all.end()};
}

double remote_entries(const dpcg::RowSource &rows) {
  return world().sum(rows.count_entries().remote);
}

TEST_P(Slabs, TheRowsAndVectorsAreThoseOfAPermutation) {
  for (const bool idle_first_rank : {false, true}) {
    const Sparse a = random_matrix(157, 157);
    const Owned<Mat> matrix = distribute(a, {MATAIJ, idle_first_rank});
    const std::unique_ptr<dpcg::RowSource> given = dpcg::open_rows(matrix);
    const dpcg::Layout &layout = given->rows;
    std::vector<int> destination(layout.size());
    for (int i = 0; i < layout.size(); ++i) destination[i] = layout.owner(31 * (layout.first() + i) % a.rows());
    const dpcg::Arrangement arrangement{std::make_shared<dpcg::Migration>(*exec, layout, destination), nullptr};
    const std::vector<int> number = all_new_numbers(*arrangement.migration, layout);
    for (int i = 0; i < a.rows(); ++i) EXPECT_EQ(layout.owner(number[i]), layout.owner(31 * i % a.rows()));

    const Vector x = random_vector(a.rows());
    Sparse expected(a.rows());
    Vector expected_x(a.rows());
    for (int i = 0; i < a.rows(); ++i) {
      expected_x[number[i]] = x[i];
      for (const auto &[j, value] : a.row[i]) expected.row[number[i]][number[j]] = value;
    }
    const std::unique_ptr<dpcg::RowSource> moved = dpcg::migrated(*given, *arrangement.migration);
    EXPECT_EQ(gather(dpcg::to_aij(*moved)).row, expected.row);
    moved->each_row(0, layout.size(), [](int /*i*/, const dpcg::CsrView &own, int at) {
      EXPECT_TRUE(std::is_sorted(own.column + own.start[at], own.column + own.start[at + 1]));
    });

    const Vector zero(a.rows());
    const Placed<double> from(*exec, x, layout), stored(*exec, zero, layout), back(*exec, zero, layout);
    arrangement.to_stored(*exec, layout.size(), stored, from);
    EXPECT_EQ(stored.gathered(), expected_x);
    arrangement.to_given(*exec, layout.size(), back, stored);
    EXPECT_EQ(back.gathered(), x);
  }
}

// A level of a search from a corner has at most 72 cells, and each has three couplings to the next. Both rows of a
// coupling count it.
TEST_P(Slabs, CutFewCouplings) {
  if (world().size() == 1) GTEST_SKIP() << "nothing crosses ranks";
  const Sparse box = pressure_matrix(long_box);
  for (const Sparse &a : {box, with_identity_rows(walled(long_box, {}), 1), with_dirichlet_rows(box, 7)}) {
    const Owned<Mat> matrix = distribute(permuted(a));
    const std::unique_ptr<dpcg::RowSource> given = dpcg::open_rows(matrix);
    const std::shared_ptr<const dpcg::Migration> slabs = dpcg::find_slabs(*exec, *given);
    ASSERT_NE(slabs, nullptr);
    EXPECT_LE(remote_entries(*dpcg::migrated(*given, *slabs)), 72 * 3 * 2 * (world().size() - 1));
  }
}

// Cutting a cube into p boxes takes 3 (p^(1/3) - 1) planes, and into slabs p - 1. A slanting cut has up to three times
// the couplings of a plane.
TEST_P(Slabs, OnManyRanksTheyAreCutAgain) {
  if (world().size() < 6) GTEST_SKIP() << "a few ranks take slabs";
  constexpr int side = 24;
  const Owned<Mat> matrix = distribute(permuted(pressure_matrix({{side, side, side}, Shape::Rock, 10})));
  const std::unique_ptr<dpcg::RowSource> given = dpcg::open_rows(matrix);
  const std::shared_ptr<const dpcg::Migration> pieces = dpcg::find_slabs(*exec, *given);
  ASSERT_NE(pieces, nullptr);
  std::vector<int> numbers = all_new_numbers(*pieces, given->rows);
  std::sort(numbers.begin(), numbers.end());
  EXPECT_EQ(std::adjacent_find(numbers.begin(), numbers.end()), numbers.end());
  const double of_boxes = 3 * (std::cbrt(world().size()) - 1) * 2 * side * side;
  EXPECT_LT(remote_entries(*dpcg::migrated(*given, *pieces)), 3 * of_boxes);
}

TEST_P(Slabs, AreNotTakenWhereTheyGainLittle) {
  const int n = 4000;
  Sparse chain(n), expander(n);
  for (int i = 1; i < n; ++i) chain.connect(i - 1, i, 1);
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < 6; ++k)
      expander.connect(i, (i + 1 + static_cast<int>((n - 1) * problems::hashed(i, k))) % n, 1);
  for (const Sparse &a : {pressure_matrix(long_box), permuted(chain), expander, with_identity_rows(Sparse(50), 1)}) {
    const Owned<Mat> matrix = distribute(a);
    EXPECT_EQ(dpcg::find_slabs(*exec, *dpcg::open_rows(matrix)), nullptr);
  }
}

}  // namespace
}  // namespace test
