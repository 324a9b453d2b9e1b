// A MATDIA and a MATAIJ that go through the same calls. AIJ is the truth.
#pragma once

#include <petscdmda.h>

#include "harness/harness.hpp"

namespace test {

inline void assemble(Mat a) {
  check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
}

inline bool is_dia(Mat a) {
  return dpcg::has_type(a, {MATSEQDIA, MATMPIDIA});
}

/// With a type and sizes, but not set up.
inline Owned<Mat> bare(MatType type, PetscInt rows, PetscInt columns) {
  Owned<Mat> a;
  check(MatCreate(PETSC_COMM_WORLD, a.out()));
  check(MatSetSizes(a, PETSC_DECIDE, PETSC_DECIDE, rows, columns));
  check(MatSetType(a, type));
  return a;
}

inline Owned<Mat> one_triangle(const Sparse &a) {
  Owned<Mat> matrix = bare(MATDIA, a.rows(), a.columns);
  check(MatDIASetSymmetric(matrix, PETSC_TRUE));
  check(MatSetUp(matrix));
  refill(matrix, a);
  return matrix;
}

/// Open to new entries.
inline Owned<Mat> of_type(MatType type, const Sparse &a) {
  Owned<Mat> matrix = distribute(a, {type});
  check(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  return matrix;
}

/// Diffusion with a drift: not symmetric, but easy to solve.
inline Sparse drift(int nx = 8, int ny = 6) {
  return pressure_matrix({{nx, ny, 1}}).mapped([](int i, int j, double a) { return j == i + 1 ? 0.5 * a : a; });
}

/// Adds an entry on a diagonal of its own, and its mirror image.
inline void couple_far_rows(Mat a) {
  check(MatSetOption(a, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  if (world().rank() == 0) {
    for (const PetscInt far : {13, 45}) {
      check(MatSetValue(a, 2, far, -0.01, ADD_VALUES));
      check(MatSetValue(a, far, 2, -0.01, ADD_VALUES));
    }
  }
  assemble(a);
}

inline Vector times(Mat a, const Vector &x) {
  Owned<Vec> y;
  check(MatCreateVecs(a, nullptr, y.out()));
  check(MatMult(a, distribute(x, a, true), y));
  return gather(y);
}

inline std::vector<std::vector<PetscInt>> local_pattern(Mat a) {
  PetscInt first = 0, last = 0;
  check(MatGetOwnershipRange(a, &first, &last));
  std::vector<std::vector<PetscInt>> pattern;
  for (PetscInt i = first; i < last; ++i) {
    PetscInt count = 0;
    const PetscInt *columns = nullptr;
    check(MatGetRow(a, i, &count, &columns, nullptr));
    pattern.emplace_back(columns, columns + count);
    check(MatRestoreRow(a, i, &count, &columns, nullptr));
  }
  return pattern;
}

/// Both the rows and the product are those of `truth`.
inline void expect_entries(Mat a, const Sparse &truth, double tolerance = 1e-13) {
  const Vector x = random_vector(truth.columns, 5);
  const Vector y = truth * x;
  EXPECT_LE(norm(gather(a) * x - y), tolerance * norm(y));
  EXPECT_LE(norm(times(a, x) - y), tolerance * norm(y));
}

/// Makes a matrix of each type in the same way, and expects the same pattern and values.
inline void expect_like_aij(const std::function<Owned<Mat>(MatType)> &make, double tolerance = 1e-13) {
  const Owned<Mat> dia = make(MATDIA);
  const Owned<Mat> aij = make(MATAIJ);
  EXPECT_TRUE(is_dia(dia));
  EXPECT_EQ(local_pattern(dia), local_pattern(aij));
  expect_entries(dia, gather(aij), tolerance);
}

/// A line of 17 points, or 9 by 9.
inline Owned<DM> grid(MatType type, int dimensions = 2, int fields = 1, DMBoundaryType ends = DM_BOUNDARY_NONE) {
  Owned<DM> dm;
  if (dimensions == 1) {
    check(DMDACreate1d(PETSC_COMM_WORLD, ends, 17, fields, 1, nullptr, dm.out()));
  } else {
    check(DMDACreate2d(PETSC_COMM_WORLD, ends, ends, DMDA_STENCIL_STAR, 9, 9, world().size(), 1, fields, 1, nullptr,
                       nullptr, dm.out()));
  }
  check(DMSetMatType(dm, type));
  check(DMSetUp(dm));
  return dm;
}

/// A definite, symmetric stencil on the matrix's own DMDA, with couplings along x that vary.
inline void fill_by_stencil(Mat a) {
  DM dm = nullptr;
  DMDALocalInfo box;
  check(MatGetDM(a, &dm));
  check(DMDAGetLocalInfo(dm, &box));
  for (PetscInt j = box.ys; j < box.ys + box.ym; ++j)
    for (PetscInt i = box.xs; i < box.xs + box.xm; ++i)
      for (PetscInt c = 0; c < box.dof; ++c) {
        const MatStencil row = {0, j, i, c};
        const auto set = [&](PetscInt x, PetscInt y, double value) {
          const MatStencil column = {0, y, x, c};
          if (x < 0 || x >= box.mx || y < 0 || y >= box.my) return;
          check(MatSetValuesStencil(a, 1, &row, 1, &column, &value, INSERT_VALUES));
        };
        set(i, j, 4.5 + static_cast<double>(c));
        set(i - 1, j, -1 / static_cast<double>(i + 1));
        set(i + 1, j, -1 / static_cast<double>(i + 2));
        set(i, j - 1, -1);
        set(i, j + 1, -1);
      }
  assemble(a);
}

inline Owned<Mat> matrix_of(DM dm) {
  Owned<Mat> a;
  check(DMCreateMatrix(dm, a.out()));
  return a;
}

}  // namespace test
