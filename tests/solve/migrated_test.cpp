// An application sees nothing of the ranks on which the solver keeps its rows.
#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field tall_field{{7, 6, 24}, Shape::Swarm, 1e3, 4};

testing::AssertionResult has_migrated(const Session &session) {
  const bool has = contains(session.view(), "moved between the ranks");
  return has == (world().size() > 1) ? testing::AssertionSuccess() : testing::AssertionFailure() << session.view();
}

/// All red cells, and then all black ones. On two ranks every coupling crosses.
Sparse by_colours(const Sparse &a, const Field &field) {
  std::vector<int> number(a.rows());
  std::array<int, 2> next = {0, a.rows() / 2};
  for (int i = 0; i < a.rows(); ++i) {
    const problems::Cell cell = field.cell(i);
    number[i] = next[(cell[0] + cell[1] + cell[2]) % 2]++;
  }
  Sparse result(a.rows());
  for (int i = 0; i < a.rows(); ++i)
    for (const auto &[j, value] : a.row[i]) result.row[number[i]][number[j]] = value;
  return result;
}

TEST(Migrated, TwistedMatricesGiveThePreciseAnswer) {
  const Sparse a = pressure_matrix(tall_field);
  const Vector b = random_vector(a.rows());
  for (const Sparse &twisted :
       {a, divided_by_volumes(a), with_dirichlet_rows(a, 7), in_units(a, units_of_diagonal(a))}) {
    const Sparse given = by_colours(twisted, tall_field);
    const Vector exact = direct_solve(given, b);
    for (const bool idle_first_rank : {false, world().size() > 2}) {
      Session session(distribute(given, {MATAIJ, idle_first_rank}), "-ksp_rtol 1e-10");
      const Result result = session.solve(b, random_vector(a.rows(), 2));
      EXPECT_LT(distance(result.x, exact), 1e-8);
      EXPECT_LE(result.iterations, 40);
      EXPECT_TRUE(has_migrated(session));
    }
  }
}

TEST(Migrated, AsAPcAndUnderAnOperatorWithoutEntries) {
  const Sparse a = permuted(pressure_matrix(tall_field));
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  const Owned<Mat> shell = hidden(matrix);
  for (const char *options :
       {"", "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type deflstripe -pc_deflstripe_space auto"})
    for (const Mat amat : {matrix.get(), shell.get()}) {
      Session session(amat, options, matrix);
      EXPECT_TRUE(solved(session.solve(b), a, b, 40)) << options;
      EXPECT_TRUE(has_migrated(session)) << options;
    }
}

TEST(Migrated, NewValuesFollowTheRows) {
  const auto at_contrast = [](double contrast) {
    return permuted(pressure_matrix({tall_field.size, Shape::Swarm, contrast, 4}));
  };
  for (const char *options : {"", "-ksp_dpcg_keep_aggregates -ksp_norm_type unpreconditioned"}) {
    const Owned<Mat> matrix = distribute(at_contrast(1e3));
    Session session(matrix, options);
    check(KSPSetUp(session.ksp));
    for (const double contrast : {1.01e3, 1.2e3, 1e-2}) {
      const Sparse a = at_contrast(contrast);
      const Vector b = random_vector(a.rows());
      refill(matrix, a);
      EXPECT_TRUE(solved(session.solve(b), a, b, 40)) << options << contrast;
      EXPECT_TRUE(has_migrated(session));
    }
  }
}

// Scripts often watch a solve from their first rank.
TEST(Migrated, AMonitorOnOneRankSeesItsPartOfTheIterate) {
  const Sparse a = permuted(pressure_matrix(tall_field));
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  Session session(matrix);
  struct Seen {
    Owned<Vec> copy;
    Vector first_entry;
  } seen{distribute(b, matrix), {}};
  const auto look = [](KSP ksp, PetscInt /*iteration*/, PetscReal /*norm*/, void *context) {
    Seen &mine = *static_cast<Seen *>(context);
    const PetscErrorCode code = KSPBuildSolution(ksp, mine.copy, nullptr);
    mine.first_entry.push_back(dpcg::ReadEntries(mine.copy)[0]);
    return code;
  };
  if (world().rank() == 0) check(KSPMonitorSet(session.ksp, look, &seen, nullptr));
  const Result result = session.solve(b);
  EXPECT_TRUE(solved(result, a, b, 40));
  EXPECT_TRUE(has_migrated(session));
  if (world().rank() > 0) return;
  EXPECT_EQ(seen.first_entry.at(0), 0);
  EXPECT_NEAR(seen.first_entry.at(result.iterations - 2) / result.x[0], 1, 1e-3);
}

TEST(Migrated, AnInconsistentRegionIsNamedByARowOfTheApplication) {
  Sparse a = pressure_matrix(tall_field);
  const int n = a.rows();
  a.row.resize(n + 2);
  a.columns = n + 2;
  a.connect(n, n + 1, 77);
  for (int seed = 1; seed <= 4; ++seed) {
    const Sparse given = permuted(a, seed);
    Session session(distribute(given), "-ksp_dpcg_quiet");
    const Result result = session.solve(Vector(n + 2, 1));
    ASSERT_TRUE(refused(result, KSP_DIVERGED_BREAKDOWN, "inconsistent"));
    const int row = std::stoi(result.cause.substr(result.cause.find("holds row ") + 10));
    EXPECT_EQ(given(row, row), 77) << result.cause;
  }
}

}  // namespace
}  // namespace test
