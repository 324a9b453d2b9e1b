#include "cli/describe.hpp"

#include <petscdpcg.h>

#include <cmath>

#include "cli/say.hpp"
#include "support/communicator.hpp"

namespace tool {
namespace {

using namespace dpcg;

/// Calls visit(row, column, value) for each entry of this rank that is not zero.
template <class Visit>
void each_nonzero(Mat matrix, Visit visit) {
  PetscInt first = 0, last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  for (PetscInt i = first; i < last; ++i) {
    PetscInt count = 0;
    const PetscInt *columns = nullptr;
    const PetscScalar *values = nullptr;
    check(MatGetRow(matrix, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; ++k)
      if (values[k] != 0) visit(i, columns[k], values[k]);
    check(MatRestoreRow(matrix, i, &count, &columns, &values));
  }
}

std::vector<PetscInt> distinct(std::vector<PetscInt> all) {
  std::sort(all.begin(), all.end());
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

/// Of the entries that are not zero.
struct Census {
  long long entries = 0;
  std::size_t diagonals = 0;  ///< on the first rank
  double contrast = 1;        ///< between those off the diagonal
};

Census take_census(Mat matrix) {
  const Communicator comm(PETSC_COMM_WORLD);
  std::vector<PetscInt> offsets;
  double least = INFINITY, greatest = 0;
  each_nonzero(matrix, [&](PetscInt i, PetscInt j, double a) {
    offsets.push_back(j - i);
    if (j == i) return;
    least = std::min(least, std::abs(a));
    greatest = std::max(greatest, std::abs(a));
  });
  Census census;
  census.entries = std::llround(comm.sum(static_cast<double>(offsets.size())));
  const auto first_rank = [](PetscInt /*offset*/) { return 0; };
  census.diagonals = distinct(comm.deliver(distinct(std::move(offsets)), first_rank)).size();
  census.contrast = std::max(comm.max(greatest) / comm.min(least), 1.0);
  return census;
}

std::string symmetry_in_words(const DPCGAnalysis &analysis) {
  if (analysis.asymmetry > 0)
    return text("none: mirrored entries differ by up to ", analysis.asymmetry, " of the diagonal");
  if (analysis.rescaled == PETSC_TRUE) return "symmetric once rows are rescaled or fixed rows set aside";
  if (analysis.negative == PETSC_TRUE) return "symmetric, with a negative diagonal";
  return "symmetric";
}

std::string singularity_in_words(const DPCGAnalysis &analysis) {
  const auto regions = static_cast<double>(analysis.sealed_regions);
  if (regions == 0) return "no region whose rows all sum to zero";
  return text("singular: the rows of ", regions, " sealed region(s) sum to zero");
}

}  // namespace

bool describe(Mat matrix) {
  PetscInt rows = 0, columns = 0;
  check(MatGetSize(matrix, &rows, &columns));
  const Census census = take_census(matrix);
  say(text("size         ", rows, " x ", columns, ", ", census.entries, " non-zero entries"));
  say(text("diagonals    ", census.diagonals));
  say(text("contrast     ", census.contrast, " between the entries off the diagonal"));
  if (rows != columns) return false;

  DPCGAnalysis analysis{};
  check(DPCGAnalyzeMatrix(matrix, &analysis));
  if (analysis.refusal[0] != '\0') {
    say(text("not for CG   ", analysis.refusal));
    return false;
  }
  say("symmetry     " + symmetry_in_words(analysis));
  say("singularity  " + singularity_in_words(analysis));
  return analysis.asymmetry == 0;
}

}  // namespace tool
