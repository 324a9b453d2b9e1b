// The ways to create and fill a MATDIA.
#include <petsc/private/petscimpl.h>
#include <petscdmda.h>

#include "mat/twins.hpp"

namespace test {
namespace {

void preallocate_as_aij(Mat a) {
  check(MatSeqAIJSetPreallocation(a, 12, nullptr));
  check(MatMPIAIJSetPreallocation(a, 12, nullptr, 12, nullptr));
}

TEST(DiaFilling, PreallocationSetsUpAndStartsAgain) {
  const std::array<std::function<void(Mat)>, 2> ways = {
      preallocate_as_aij, [](Mat a) {
        const std::vector<PetscInt> counts(48, 6);
        check(MatXAIJSetPreallocation(a, 2, counts.data(), counts.data(), nullptr, nullptr));
      }};
  for (const auto &preallocate : ways)
    expect_like_aij([&](MatType type) {
      Owned<Mat> a = bare(type, 48, 48);
      preallocate(a);
      refill(a, drift(6, 8));
      expect_entries(a, drift(6, 8));
      preallocate(a);
      refill(a, drift());
      return a;
    });
}

TEST(DiaFilling, ResetForgetsThePattern) {
  const Owned<Mat> a = of_type(MATDIA, drift(6, 8));
  check(MatResetPreallocation(a));
  refill(a, drift());
  EXPECT_EQ(local_pattern(a), local_pattern(distribute(drift())));
  expect_entries(a, drift());
}

TEST(DiaFilling, TakesCompressedRows) {
  expect_like_aij([](MatType type) {
    const Sparse truth = drift();
    PetscInt first = 0, last = 0;
    check(MatGetOwnershipRange(distribute(truth), &first, &last));
    std::vector<PetscInt> start = {0}, columns;
    Vector values;
    for (PetscInt i = first; i < last; ++i) {
      for (const auto &[j, value] : truth.row[i]) {
        columns.push_back(j);
        values.push_back(value);
      }
      start.push_back(static_cast<PetscInt>(columns.size()));
    }
    Owned<Mat> a = bare(type, 48, 48);
    check(MatSeqAIJSetPreallocationCSR(a, start.data(), columns.data(), values.data()));
    check(MatMPIAIJSetPreallocationCSR(a, start.data(), columns.data(), values.data()));
    return a;
  });
}

TEST(DiaFilling, OneRankSetsBlocksForAllInEitherOrientation) {
  for (const PetscBool by_rows : {PETSC_TRUE, PETSC_FALSE}) {
    std::vector<Vector> read;
    expect_like_aij([&](MatType type) {
      Owned<Mat> a = bare(type, 48, 48);
      check(MatSetBlockSize(a, 2));
      preallocate_as_aij(a);
      check(MatSetOption(a, MAT_ROW_ORIENTED, by_rows));
      for (PetscInt block = 0; block < 23 && world().rank() == world().size() - 1; ++block) {
        const std::array<PetscInt, 3> columns = {block + 1, -1, block};
        check(MatSetValuesBlocked(a, 1, &block, 3, columns.data(), random_vector(12).data(), ADD_VALUES));
      }
      check(MatAssemblyBegin(a, MAT_FLUSH_ASSEMBLY));
      check(MatAssemblyEnd(a, MAT_FLUSH_ASSEMBLY));
      check(MatSetValue(a, 20, 20, 3, INSERT_VALUES));
      assemble(a);
      PetscInt first = 0;
      check(MatGetOwnershipRange(a, &first, nullptr));
      const std::array<PetscInt, 3> near = {first, first + 1, first + 2};
      check(MatGetValues(a, 2, near.data(), 3, near.data(), read.emplace_back(6).data()));
      return a;
    });
    EXPECT_EQ(read[0], read[1]);
  }
}

// Debugging builds refuse these calls themselves, and later releases set the matrix up unasked.
TEST(DiaFilling, SettingValuesBeforeSetUpDoesNotCommunicate) {
  const Owned<Mat> empty = bare(MATDIA, 9, 9);
  PetscInt first = 0, last = 0;
  const std::string refusal = error_of([&] { check(MatGetOwnershipRange(empty, &first, &last)); });
  if (!refusal.empty() || last > first) GTEST_SKIP() << "this PETSc sees to the set-up";
  const Owned<Mat> a = bare(MATDIA, 9, 9);
  if (world().rank() == 0) check(MatSetValue(a, 8, 1, 3, INSERT_VALUES));
  EXPECT_EQ(world().sum(1), world().size());
  assemble(a);
  Sparse truth(9);
  truth.row[8][1] = 3;
  expect_entries(a, truth);
  EXPECT_TRUE(contains(error_of([&] { assemble(empty); }), "call MatSetUp()"));
}

TEST(DiaFilling, HeedsTheOptionsOnNewEntries) {
  const std::vector<std::pair<MatOption, PetscBool>> options = {{MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE},
                                                                {MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE},
                                                                {MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE},
                                                                {MAT_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE}};
  for (const auto &option : options)
    expect_like_aij([&](MatType type) {
      Owned<Mat> a = of_type(type, drift());
      check(MatSetOption(a, option.first, option.second));
      // An entry, the padding of a diagonal, a new diagonal, a far column, and a zero.
      const std::array<PetscInt, 5> columns = {7, 8, 10, 40, 12};
      const Vector values = {1, 2, 3, 4, 0};
      const PetscInt row = 7;
      check(MatSetValues(a, 1, &row, 5, columns.data(), values.data(), ADD_VALUES));
      assemble(a);
      return a;
    });
}

TEST(DiaFilling, TakesEntriesBeyondTheStencilOfItsDm) {
  Owned<DM> dm;
  Owned<Mat> a;
  check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 8, 6, PETSC_DECIDE,
                     PETSC_DECIDE, 1, 1, nullptr, nullptr, dm.out()));
  check(DMSetMatType(dm, MATDIA));
  check(DMSetUp(dm));
  check(DMCreateMatrix(dm, a.out()));
  check(MatSetValue(a, 47, 0, 3, INSERT_VALUES));
  assemble(a);
  EXPECT_EQ(gather(a)(47, 0), 3);
}

TEST(DiaFilling, RefusesBadEntriesOnEveryRank) {
  const Owned<Mat> a = of_type(MATDIA, drift());
  EXPECT_FALSE(error_of([&] { check(MatSetValue(a, 48, 0, 1, INSERT_VALUES)); }).empty());
  assemble(a);
  const PetscInt beyond = 48;
  const PetscInt count = world().rank() == 0 ? 1 : 0;
  EXPECT_TRUE(contains(error_of([&] { check(MatZeroRows(a, count, &beyond, 1, nullptr, nullptr)); }), "outside"));
  Owned<Vec> too_short;
  check(MatCreateVecs(distribute(drift(4, 4)), too_short.out(), nullptr));
  EXPECT_TRUE(contains(error_of([&] { check(MatDiagonalScale(a, too_short, nullptr)); }), "not shared out"));
  EXPECT_TRUE(contains(error_of([&] { check(MatDIASetSymmetric(a, PETSC_TRUE)); }), "before the first value"));
  expect_entries(a, drift());
  check(MatSetOption(a, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  const std::string refusal = error_of([&] {
    if (world().rank() == 0) check(MatSetValue(a, 47, 0, 1, INSERT_VALUES));
    assemble(a);
  });
  EXPECT_TRUE(contains(refusal, "(47, 0) is a new nonzero"));
}

TEST(DiaFilling, ADmdaGivesItsPatternAndNumbering) {
  for (const int dimensions : {1, 2})
    for (const int fields : {1, 3})
      for (const DMBoundaryType ends : {DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC})
        for (const PetscBool no_pattern : {PETSC_FALSE, PETSC_TRUE})
          expect_like_aij([&](MatType type) {
            // AIJ itself crashes on a line with ends that is only preallocated. The stencil never wraps round.
            const bool wrap = no_pattern == PETSC_TRUE && std::string(type) == MATAIJ;
            const Owned<DM> dm = grid(type, dimensions, fields, wrap ? DM_BOUNDARY_PERIODIC : ends);
            check(DMSetMatrixPreallocateOnly(dm, no_pattern));
            const Owned<Mat> a = matrix_of(dm);
            fill_by_stencil(a);
            Owned<Mat> copy;
            check(MatDuplicate(a, MAT_DO_NOT_COPY_VALUES, copy.out()));
            fill_by_stencil(copy);
            return copy;
          });
}

TEST(DiaFilling, ADmdaMatrixCanKeepOneTriangle) {
  for (const int dimensions : {1, 2})
    for (const bool by_option : {false, true})
      expect_like_aij([&](MatType type) {
        const ScopedOptions options(by_option && std::string(type) == MATDIA ? "-mat_dia_symmetric" : "");
        Owned<Mat> a = matrix_of(grid(type, dimensions));
        if (!by_option) check(MatDIASetSymmetric(a, PETSC_TRUE));
        fill_by_stencil(a);
        PetscBool known = PETSC_FALSE, symmetric = PETSC_FALSE;
        check(MatIsSymmetricKnown(a, &known, &symmetric));
        EXPECT_EQ(known == PETSC_TRUE && symmetric == PETSC_TRUE, is_dia(a));
        return a;
      });
}

TEST(DiaFilling, StoresRetrievesAndSetsWholeRows) {
  expect_like_aij([](MatType type) {
    Owned<Mat> a = of_type(type, drift());
    check(MatSetOption(a, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
    check(MatStoreValues(a));
    check(MatSetRandom(a, nullptr));
    EXPECT_NE(gather(a).row, drift().row);
    check(MatRetrieveValues(a));
    if (world().rank() == 0) check(MatSetValuesRow(a, 9, random_vector(5).data()));
    assemble(a);
    return a;
  });
}

TEST(DiaFilling, RaisesItsStatesWithEveryChange) {
  const Owned<Mat> a = of_type(MATDIA, drift());
  const Owned<Mat> other = of_type(MATAIJ, drift(6, 8));
  const Owned<Vec> d = distribute(random_vector(48), a);
  const PetscInt row = 3;
  const auto states = [&] {
    std::pair<PetscObjectState, PetscObjectState> both;
    check(PetscObjectStateGet(dpcg::object(a.get()), &both.first));
    check(MatGetNonzeroState(a, &both.second));
    return both;
  };
  const auto expect_change = [&](bool of_pattern, const std::function<PetscErrorCode()> &change) {
    const auto before = states();
    check(change());
    EXPECT_GT(states().first, before.first);
    EXPECT_EQ(states().second > before.second, of_pattern);
  };
  check(MatStoreValues(a));
  expect_change(false, [&] { return MatScale(a, 2); });
  expect_change(false, [&] { return MatShift(a, 2); });
  expect_change(false, [&] { return MatDiagonalScale(a, d, d); });
  expect_change(false, [&] { return MatZeroRows(a, 1, &row, 1, nullptr, nullptr); });
  expect_change(false, [&] { return MatAXPY(a, 1, of_type(MATDIA, drift()), SAME_NONZERO_PATTERN); });
  expect_change(false, [&] { return MatRetrieveValues(a); });
  expect_change(true, [&] { return MatAXPY(a, 1, other, DIFFERENT_NONZERO_PATTERN); });
  expect_change(true, [&] { return dpcg::guard([&] { couple_far_rows(a); }); });
  Mat handle = a;
  expect_change(true, [&] { return MatTranspose(a, MAT_INPLACE_MATRIX, &handle); });
  expect_change(true, [&] { return MatConvert(a, MATAIJ, MAT_INPLACE_MATRIX, &handle); });
  expect_change(true, [&] { return MatConvert(a, MATDIA, MAT_INPLACE_MATRIX, &handle); });
}

TEST(DiaFilling, TheDiagonalBlockIsAPartOfTheMatrix) {
  expect_like_aij([](MatType type) {
    Owned<Mat> a = of_type(type, drift());
    Mat block = nullptr;
    check(MatGetDiagonalBlock(a, &block));
    times(a, random_vector(48));
    check(MatScale(a, 2));
    if (world().rank() == 0) check(MatShift(block, 1));
    check(MatScale(a, 3));
    couple_far_rows(a);
    check(MatScale(block, 5));
    return a;
  });
}

TEST(DiaFilling, ARectangularMatrixNeedNotSuitDiagonals) {
  std::vector<int> labels(6000);
  for (int i = 0; i < 6000; ++i) labels[i] = i * 7 % 150;
  const Sparse truth = indicator(labels);
  const Owned<Mat> a = of_type(MATDIA, truth);
  check(MatScale(a, 2));
  const Vector x = random_vector(150);
  const Vector y = random_vector(6000);
  EXPECT_LT(distance(times(a, x), 2 * (truth * x)), 1e-14);
  const Owned<Vec> sum = distribute(x, a, true);
  check(MatMultTransposeAdd(a, distribute(y, a), sum, sum));
  EXPECT_LT(distance(gather(sum), x + 2 * (truth.transposed() * y)), 1e-14);
  MatInfo info;
  check(MatGetInfo(a, MAT_GLOBAL_SUM, &info));
  EXPECT_EQ(info.nz_used, 6000);
  EXPECT_LT(info.nz_allocated, 2 * 6000);
}

}  // namespace
}  // namespace test
