// The order of rows that have no diagonals, against the entries of their matrix.
#include "rows/numbering.hpp"

#include <numeric>

#include "cpu/cpu_executor.hpp"
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/mat_rows.hpp"
#include "rows/locality.hpp"

namespace test {
namespace {

using namespace dpcg;

/// Every rank has the whole matrix.
std::unique_ptr<RowSource> own_rows(const Sparse &a) {
  return open_rows(distribute(a, {MATAIJ, false, PETSC_COMM_SELF}));
}

std::vector<Index> order_of(const Numbering &numbering) {
  return {numbering.order.host(), numbering.order.host() + numbering.size()};
}

Sparse with_diagonal(Sparse a) {
  for (int i = 0; i < a.rows(); ++i) a.row[i][i] += 1;
  return a;
}

TEST(Numbering, SeparatesNeighboursAndHasRoomForEveryRow) {
  const auto exec = make_cpu_executor(InstructionSet::Portable, 1);
  const Sparse box = pressure_matrix({{19, 17, 15}, Shape::Swarm}, {Walls::Periodic, true});
  for (const Sparse &a : {box, permuted(box), with_diagonal(random_matrix(5003, 5003)), with_diagonal(Sparse(1))}) {
    const auto numbering = number_rows(*exec, *own_rows(a));
    ASSERT_NE(numbering, nullptr);
    const Index *place = numbering->place.host();
    const Index *start = numbering->colour_start.host();
    const auto colour_of = [&](int i) { return std::upper_bound(start, start + numbering->colours() + 1, place[i]); };
    std::vector<Index> lower(numbering->lower_shape.width.size()), upper(lower.size());
    std::size_t below = 0;
    for (int i = 0; i < a.rows(); ++i) {
      ASSERT_EQ(numbering->order.host()[place[i]], i);
      Index left = 0;
      for (const auto &[j, value] : a.row[i]) {
        ASSERT_EQ(colour_of(i) == colour_of(j), i == j) << i << " " << j;
        left += place[j] < place[i] ? 1 : 0;
      }
      const Index slice = place[i] >> exec->slice_shift();
      lower[slice] = std::max(lower[slice], left);
      upper[slice] = std::max(upper[slice], static_cast<Index>(a.row[i].size()) - 1 - left);
      below += left;
    }
    EXPECT_EQ(numbering->lower_shape.width, lower);
    EXPECT_EQ(numbering->upper_shape.width, upper);
    EXPECT_EQ(numbering->lower_shape.entries, below);
  }
}

TEST(Numbering, LeavesLittlePaddingOnAnyThreads) {
  const auto rows = own_rows(permuted(pressure_matrix({{30, 30, 30}, Shape::Swarm})));
  const auto one = make_cpu_executor(InstructionSet::Portable, 1);
  const auto three = make_cpu_executor(InstructionSet::Portable, 3);
  const auto numbering = number_rows(*one, *rows);
  const SliceShape &shape = numbering->lower_shape;
  EXPECT_LT(std::accumulate(shape.width.begin(), shape.width.end(), 0) << one->slice_shift(), 1.05 * shape.entries);
  EXPECT_EQ(order_of(*number_rows(*three, *rows)), order_of(*numbering));
  EXPECT_EQ(number_rows(*three, *rows)->lower_shape.width, shape.width);
}

TEST(Numbering, IsKeptForNewValuesButNotForANewPattern) {
  const auto exec = make_cpu_executor(InstructionSet::Portable, 1);
  const Sparse a = permuted(pressure_matrix({{9, 8, 7}, Shape::Swarm}));
  const auto known = number_rows(*exec, *own_rows(a));
  EXPECT_EQ(number_rows(*exec, *own_rows(scaled(a, 3)), known), known);
  for (const int i : {0, 250, 503}) {
    Sparse moved = a;
    const int last = moved.row[i].rbegin()->first;
    moved.row[i].erase(last != i ? last : moved.row[i].begin()->first);
    moved.row[i][(i + 77) % a.rows()] = -1;
    EXPECT_NE(number_rows(*exec, *own_rows(moved), known), known) << i;
  }
}

TEST(Numbering, IsNoneForRowsThatNeedTooManyColours) {
  const auto exec = make_cpu_executor(InstructionSet::Portable, 1);
  for (const int size : {63, 64}) {
    Sparse clique(size);
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < i; ++j) clique.connect(i, j, 1);
    EXPECT_EQ(number_rows(*exec, *own_rows(clique)) != nullptr, size == 63);
  }
}

TEST(Numbering, BringsScatteredRowsTogetherAndLeavesOthers) {
  const int side = 360;
  const Sparse a = walled({{side, side, 1}, Shape::Uniform}, {});
  for (const bool scattered : {false, true}) {
    const Sparse given = scattered ? permuted(a) : a;
    const auto rows = own_rows(given);
    Csr scratch;
    const Sequence sequence(rows->own(0, a.rows(), scratch), a.rows());
    std::vector<int> step(a.rows(), -1);
    for (int s = 0; s < a.rows(); ++s) step[sequence[s]] = s;
    EXPECT_EQ(std::count(step.begin(), step.end(), -1), 0);
    EXPECT_EQ(std::is_sorted(step.begin(), step.end()), !scattered);
    int bandwidth = 0;
    for (int i = 0; i < a.rows(); ++i)
      for (const auto &[j, value] : given.row[i]) bandwidth = std::max(bandwidth, std::abs(step[i] - step[j]));
    EXPECT_LE(bandwidth, 4 * side);
  }
}

}  // namespace
}  // namespace test
