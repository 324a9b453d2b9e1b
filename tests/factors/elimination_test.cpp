// The sparse elimination on one rank, against dense algebra.
#include "cpu/cpu_executor.hpp"
#include "factors/elimination_size.hpp"
#include "factors/ldl.hpp"
#include "factors/ordering.hpp"
#include "harness/harness.hpp"
#include "harness/twists.hpp"
#include "intake/elements.hpp"
#include "intake/mat_rows.hpp"
#include "systems/banded/banded_matrix.hpp"

namespace test {
namespace {

using namespace dpcg;

class Eliminations : public testing::Test {
 protected:
  /// Factors the matrix with its row sums taken for exact.
  void factor(const Sparse &a, bool symmetric = true) {
    source = open_rows(distribute(a, {MATAIJ, false, PETSC_COMM_SELF}));
    Weighting weighting;
    weighting.unsymmetric = !symmetric;
    BandedMatrix<double> stored(*exec);
    stored.assign(*source, sample_rows(*source), weighting, Diagonal::Exact);
    order = with_firmest_rows_last(stored, fill_reducing_order(*source));
    factors = factor_semidefinite(stored, order, true);
  }
  Vector solved_for(Vector b) {
    TriangularSolver(*exec, factors, order).solve(b.data(), b.data());
    return b;
  }
  std::vector<int> fixed_unknowns() const {
    std::vector<int> rows;
    for (std::size_t k = 0; k < order.size(); ++k)
      if (factors.inverse_pivot[k] == 0) rows.push_back(order[k]);
    std::sort(rows.begin(), rows.end());
    return rows;
  }

  const std::unique_ptr<Executor> exec = make_cpu_executor(InstructionSet::Portable, 1);
  const Field field{{30, 34, 1}, Shape::Swarm, 1e6, 5};
  std::shared_ptr<const RowSource> source;
  std::vector<Index> order;
  Factors factors;
};

TEST_F(Eliminations, TheSizeIsThatOfADenseElimination) {
  const Sparse a = random_matrix(90, 90);
  factor(a, false);
  std::vector<std::vector<bool>> filled(a.rows(), std::vector<bool>(a.rows()));
  EliminationSize expected;
  for (int k = 0; k < a.rows(); ++k) {
    std::vector<int> column;
    for (int i = k + 1; i < a.rows(); ++i)
      if (filled[i][k] || a(order[i], order[k]) != 0 || a(order[k], order[i]) != 0) column.push_back(i);
    for (const int i : column)
      for (const int j : column) filled[i][j] = true;
    const auto length = static_cast<double>(column.size());
    expected.entries += length;
    expected.operations += length * (length + 1) / 2;
  }
  const EliminationSize size = elimination_size(*source, order, 1e9);
  EXPECT_EQ(size.entries, expected.entries);
  EXPECT_EQ(size.operations, expected.operations);
  EXPECT_EQ(factors.upper.value.size(), expected.entries);
  EXPECT_LT(elimination_size(*source, order, 100).entries, 100 + a.rows());
}

TEST_F(Eliminations, ATinyTreeIsFactoredWithoutFill) {
  Sparse tree(150);
  for (int i = 1; i < tree.rows(); ++i) tree.connect(i, static_cast<int>(i * problems::hashed(i, 3)), 1.0);
  source = open_rows(distribute(permuted(tree), {MATAIJ, false, PETSC_COMM_SELF}));
  EXPECT_EQ(elimination_size(*source, fill_reducing_order(*source), 1e9).entries, tree.rows() - 1);
}

TEST_F(Eliminations, WeakTiesSurviveBesidePositiveEntries) {
  const Sparse a = flat_triangles(field, 300);
  factor(a);
  EXPECT_TRUE(fixed_unknowns().empty());
  const Vector b = random_vector(a.rows());
  EXPECT_LT(distance(solved_for(b), precise_solve(a, b)), 1e-2);
}

TEST_F(Eliminations, EachSealedRegionFixesItsBestConductor) {
  const Sparse a = with_identity_rows(walled({field.size, Shape::Smooth, 1e6}, {Walls::Neumann}), 1);
  factor(a);
  std::array<double, 2> greatest = {};
  const auto side = [&](int i) { return field.cell(i)[0] < field.size[0] / 3 ? 0 : 1; };
  for (int i = 0; i < a.rows(); ++i)
    if (a.row[i].size() > 1) greatest.at(side(i)) = std::max(greatest.at(side(i)), a(i, i));
  ASSERT_EQ(fixed_unknowns().size(), 2U);
  EXPECT_FALSE(factors.is_doubtful);
  for (const int i : fixed_unknowns()) EXPECT_NEAR(a(i, i) / greatest.at(side(i)), 1, 1e-12);
}

TEST_F(Eliminations, NullVectorsNeedNotBeConstant) {
  const Sparse sealed = pressure_matrix({field.size, Shape::Smooth, 100}, {Walls::Neumann});
  const Sparse opposed = sealed.mapped([](int /*i*/, int /*j*/, double value) { return std::abs(value); });
  for (const auto &[a, symmetric] : {std::pair(opposed, true), std::pair(with_drift(sealed, field, 0.1), false)}) {
    factor(a, symmetric);
    EXPECT_TRUE(factors.is_doubtful) << symmetric;
    const Vector b = a * random_vector(a.rows());
    EXPECT_LT(distance(a * solved_for(b), b), 1e-10) << symmetric;
  }
}

TEST_F(Eliminations, ATieThatIsLeftOverFromCancellationIsMarked) {
  const Sparse sealed = pressure_matrix({field.size, Shape::Uniform}, {Walls::Neumann});
  Vector unit = random_vector(sealed.rows());
  for (double &entry : unit) entry = std::pow(1e3, entry);
  for (const double leak : {1e-9, 4e-16}) {
    const Sparse leaking =
        sealed.mapped([&](int i, int j, double value) { return i == j ? value * (1 + leak) : value; });
    factor(in_units(leaking, unit));
    EXPECT_EQ(factors.is_doubtful, leak < 1e-15);
  }
}

TEST_F(Eliminations, ANegativePivotChangesItsSign) {
  Sparse a(2);
  a.connect(0, 1, 1);
  a.row[0][0] = 0.75;
  factor(a);
  EXPECT_EQ(order.back(), 1);
  EXPECT_NEAR(factors.inverse_pivot.back(), 3, 1e-14);
}

}  // namespace
}  // namespace test
