// MATDIA beside MATAIJ.
#include "harness/backends.hpp"
#include "mat/twins.hpp"

namespace test {
namespace {

Sparse banded(int rows, int columns) {
  Sparse a = random_matrix(rows, columns);
  for (int i = 0; i < rows; i += 3)
    for (auto entry = a.row[i].begin(); entry != a.row[i].end();)
      entry = std::abs(entry->first - i) > 19 ? a.row[i].erase(entry) : ++entry;
  return a;
}

/// Calls body(DIA, AIJ) for a general and a symmetric matrix, and expects them equal afterwards.
void beside_aij(const std::function<void(Mat)> &change) {
  const Sparse general = banded(67, 67);
  const Sparse symmetric = pressure_matrix({{5, 3, 4}}, {Walls::Periodic});
  for (const auto &[dia, a] :
       {std::pair(distribute(general, {MATDIA}), general), std::pair(one_triangle(symmetric), symmetric)}) {
    const Owned<Mat> aij = distribute(a);
    const Vector x = random_vector(a.columns);
    const Owned<Vec> in = distribute(x, aij);
    const Owned<Vec> out = dpcg::duplicate(in);
    check(MatMult(dia, in, out));
    change(dia);
    change(aij);
    EXPECT_LT(distance(gather(dia) * x, gather(aij) * x), 1e-14);
    check(MatMult(dia, in, out));
    EXPECT_LT(distance(gather(out), gather(aij) * x), 1e-14);
  }
}

TEST_ON_ALL_BACKENDS(DiaProducts);

TEST_P(DiaProducts, MatchSerialAlgebra) {
  const Sparse symmetric = pressure_matrix({{7, 5, 3}}, {Walls::Periodic});
  for (const Sparse &a : {banded(101, 101), banded(53, 71), banded(71, 53), symmetric}) {
    const Owned<Mat> dia = a.rows() == symmetric.rows() ? one_triangle(a) : distribute(a, {MATDIA});
    const Vector x = random_vector(a.columns, 1);
    const Vector y = random_vector(a.rows(), 2);
    const Owned<Vec> vx = distribute(x, dia, true);
    const Owned<Vec> vy = distribute(y, dia);
    const Owned<Vec> left = dpcg::duplicate(vy);
    const Owned<Vec> right = dpcg::duplicate(vx);
    check(MatMult(dia, vx, left));
    check(MatMultTranspose(dia, vy, right));
    EXPECT_LT(distance(gather(left), a * x), 1e-14);
    EXPECT_LT(distance(gather(right), a.transposed() * y), 1e-14);
    check(MatMultAdd(dia, vx, vy, left));
    check(MatMultTransposeAdd(dia, vy, vx, vx));
    EXPECT_LT(distance(gather(left), y + a * x), 1e-14);
    EXPECT_LT(distance(gather(vx), x + a.transposed() * y), 1e-14);
  }
}

TEST(Dia, TakesValuesFromAnyRankAndByCoo) {
  beside_aij([](Mat a) {
    for (const PetscInt i : {0, 31, 58}) check(MatSetValue(a, i, i, 2, ADD_VALUES));
    check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
  });
  beside_aij([](Mat a) {
    std::vector<PetscInt> rows = {0, 40, 3, 40, 50, -1};
    std::vector<PetscInt> columns = {0, 3, 40, 40, 50, 2};
    const Vector values = {1, 2, 2, 3, 4, 5};
    check(MatSetPreallocationCOO(a, 6, rows.data(), columns.data()));
    check(MatSetValuesCOO(a, values.data(), INSERT_VALUES));
    check(MatSetValuesCOO(a, values.data(), ADD_VALUES));
  });
}

TEST(Dia, ScalesShiftsAndAdds) {
  beside_aij([](Mat a) { check(MatScale(a, -3)); });
  beside_aij([](Mat a) { check(MatShift(a, 2)); });
  beside_aij([](Mat a) { check(MatZeroEntries(a)); });
  for (const bool same : {true, false})
    beside_aij([&](Mat a) {
      const Owned<Vec> left = distribute(random_vector(67, 1), a);
      const Owned<Vec> right = distribute(random_vector(67, 2), a);
      check(MatDiagonalScale(a, left, same ? left : right));
      check(MatDiagonalSet(a, right, ADD_VALUES));
    });
  beside_aij([](Mat a) {
    Owned<Mat> copy;
    check(MatDuplicate(a, MAT_COPY_VALUES, copy.out()));
    check(MatShift(copy, 1));
    check(MatAXPY(a, 0.5, copy, SAME_NONZERO_PATTERN));
    check(MatAYPX(copy, 2, a, SAME_NONZERO_PATTERN));
    check(MatCopy(copy, a, SAME_NONZERO_PATTERN));
  });
}

TEST(Dia, ZeroesRowsAndColumns) {
  for (const auto zero : {MatZeroRows, MatZeroRowsColumns}) {
    std::vector<Vector> rhs;
    beside_aij([&](Mat a) {
      const std::vector<PetscInt> rows = {2, 30, 59};
      const Owned<Vec> x = distribute(random_vector(67, 1), a);
      const Owned<Vec> b = distribute(random_vector(67, 2), a);
      check(zero(a, world().rank() == 0 ? 3 : 0, rows.data(), 4, x, b));
      rhs.push_back(gather(b));
    });
    EXPECT_LT(distance(rhs[0], rhs[1]), 1e-14);
    EXPECT_LT(distance(rhs[2], rhs[3]), 1e-14);
  }
}

TEST(Dia, ConvertsTransposesSavesAndLoads) {
  const Sparse a = banded(53, 71);
  const Owned<Mat> aij = distribute(a);
  Owned<Mat> dia, back, transpose, loaded;
  check(MatConvert(aij, MATDIA, MAT_INITIAL_MATRIX, dia.out()));
  check(MatConvert(dia, MATAIJ, MAT_INITIAL_MATRIX, back.out()));
  check(MatTranspose(dia, MAT_INITIAL_MATRIX, transpose.out()));
  EXPECT_TRUE(dpcg::has_type(dia.get(), {MATSEQDIA, MATMPIDIA}));
  EXPECT_TRUE(dpcg::has_type(back.get(), {MATSEQAIJ, MATMPIAIJ}));
  EXPECT_EQ(gather(back).row, a.row);
  EXPECT_EQ(gather(transpose).row, a.transposed().row);
  Mat in_place = back;
  check(MatConvert(in_place, MATDIA, MAT_INPLACE_MATRIX, &in_place));
  EXPECT_TRUE(dpcg::has_type(in_place, {MATSEQDIA, MATMPIDIA}));
  EXPECT_EQ(gather(in_place).row, a.row);

  const std::string path = text("dia-", static_cast<int>(world().max(getpid())), ".bin");
  const ScopedOptions options("-viewer_binary_skip_info");
  Owned<PetscViewer> file;
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_WRITE, file.out()));
  check(MatView(dia, file));
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_READ, file.out()));
  check(MatCreate(PETSC_COMM_WORLD, loaded.out()));
  check(MatSetType(loaded, MATDIA));
  check(MatLoad(loaded, file));
  EXPECT_EQ(gather(loaded).row, a.row);
  (void)std::remove(path.c_str());
}

TEST(Dia, AnswersQueries) {
  const Sparse a = pressure_matrix({{9, 7, 1}});
  const Owned<Mat> dia = one_triangle(a);
  const Owned<Vec> diagonal = distribute(Vector(a.rows()), dia);
  check(MatGetDiagonal(dia, diagonal));
  EXPECT_EQ(gather(diagonal), a.mapped([](int i, int j, double v) { return i == j ? v : 0; }) * Vector(a.rows(), 1));
  PetscReal got = 0, expected = 0;
  check(MatNorm(dia, NORM_FROBENIUS, &got));
  check(MatNorm(distribute(a), NORM_FROBENIUS, &expected));
  EXPECT_NEAR(got, expected, 1e-13);
  MatInfo half, whole;
  check(MatGetInfo(dia, MAT_GLOBAL_SUM, &half));
  check(MatGetInfo(distribute(a, {MATDIA}), MAT_GLOBAL_SUM, &whole));
  EXPECT_LT(half.nz_allocated, 0.7 * whole.nz_allocated);
}

TEST(Dia, ServesADmdaAndSolvers) {
  const ScopedOptions options("-dm_mat_type dia");
  Owned<DM> dm;
  Owned<Mat> matrix;
  check(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, 13, 11,
                     world().size(), 1, 1, 1, nullptr, nullptr, dm.out()));
  check(DMSetFromOptions(dm));
  check(DMSetUp(dm));
  check(DMCreateMatrix(dm, matrix.out()));
  DMDALocalInfo box;
  check(DMDAGetLocalInfo(dm, &box));
  for (PetscInt j = box.ys; j < box.ys + box.ym; ++j)
    for (PetscInt i = box.xs; i < box.xs + box.xm; ++i) {
      const std::array<MatStencil, 5> at = {
          {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}}};
      const Vector values = {4, -1, -1, -1, -1};
      check(MatSetValuesStencil(matrix, 1, at.data(), 5, at.data(), values.data(), INSERT_VALUES));
    }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  EXPECT_TRUE(dpcg::has_type(matrix.get(), {MATSEQDIA, MATMPIDIA}));
  const Sparse a = gather(matrix);
  EXPECT_EQ(dot(a * Vector(143, 1), Vector(143, 1)), 2 * 13);
  const Vector b = random_vector(143);
  for (const char *solver :
       {"", "-ksp_dpcg_space blocks", "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type bjacobi"})
    EXPECT_TRUE(solved(Session(matrix, solver).solve(b), a, b, 40)) << solver;
}

TEST(Dia, RefusesAbsurdPadding) {
  const Sparse a = permuted(pressure_matrix({{15, 15, 15}}));
  EXPECT_TRUE(contains(error_of([&] { distribute(a, {MATDIA}); }), "does not suit diagonal storage"));
}

}  // namespace
}  // namespace test
