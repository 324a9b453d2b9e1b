// The matrix of Aparecido, de Souza and Campos Silva: 6 on the diagonal, -1 at the distances 1, n^(1/3) and n^(2/3),
// and b_i = 1 / i. It is stored as one triangle of a MATDIA.
#include <petscdpcg.h>
#include <sys/resource.h>

#include <cmath>

#include "benchmarks.hpp"

namespace bench {

bool seven_diagonals() {
  const auto n = static_cast<PetscInt>(option("-rows", 1e7));
  const auto root = [&](double power) { return static_cast<PetscInt>(std::pow(static_cast<double>(n), power) + 1e-6); };
  Owned<Mat> matrix;
  Owned<Vec> rhs;
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetSizes(matrix, PETSC_DECIDE, PETSC_DECIDE, n, n));
  check(MatSetType(matrix, MATDIA));
  check(MatDIASetSymmetric(matrix, PETSC_TRUE));
  check(MatSetUp(matrix));
  check(MatCreateVecs(matrix, nullptr, rhs.out()));
  PetscInt first = 0, last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  SAY("assembling %" PetscInt_FMT " rows\n", n);
  const std::array<PetscInt, 4> offsets = {0, 1, root(1.0 / 3), root(2.0 / 3)};
  const std::array<double, 4> values = {6, -1, -1, -1};
  for (PetscInt i = first; i < last; ++i) {
    std::array<PetscInt, 4> columns{};
    for (int k = 0; k < 4; ++k) columns[k] = i + offsets[k] < n ? i + offsets[k] : -1;
    check(MatSetValues(matrix, 1, &i, 4, columns.data(), values.data(), INSERT_VALUES));
    check(VecSetValue(rhs, i, 1 / static_cast<double>(i + 1), INSERT_VALUES));
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  check(VecAssemblyBegin(rhs));
  check(VecAssemblyEnd(rhs));

  const contest::Entrant entrant = {"dpcg", contest::headline.options + " " + option("-solver", "")};
  const contest::Score score = contest::run(entrant, {matrix, rhs, nullptr, option("-rtol", 1e-6), 3600});
  contest::print_heading(PETSC_COMM_WORLD);
  contest::print(PETSC_COMM_WORLD, entrant, score);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  SAY("  peak memory of rank 0, with the matrix and vectors: %.2f GB\n",
      static_cast<double>(usage.ru_maxrss) * 1024 / 1e9);
  return score.failure.empty();
}

}  // namespace bench
