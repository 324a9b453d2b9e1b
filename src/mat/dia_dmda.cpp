// On one rank, a one-dimensional DMDA takes any type that accepts AIJ's preallocation for AIJ itself, and writes into
// its private data. So the matrix really is AIJ from the moment that the DMDA sets its block size until that is done.
#include <petscdmda.h>

#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

constexpr const char *assembly_key = "DPCGAssemblyEnd_C";
constexpr const char *option_key = "DPCGSetOption_C";

template <bool Symmetric>
void return_after_assembly(Mat aij, MatAssemblyType type) {
  check(intercepted(aij, &_MatOps::assemblyend, assembly_key)(aij, type));
  if (type == MAT_FLUSH_ASSEMBLY) return;
  aij->assembled = PETSC_TRUE;
  become_dia(aij, Symmetric);
}

/// A DMDA that only preallocates does not assemble, and ends by clearing this option.
template <bool Symmetric>
void return_after_preallocation(Mat aij, MatOption option, PetscBool value) {
  check(intercepted(aij, &_MatOps::setoption, option_key)(aij, option, value));
  if (option == MAT_SORTED_FULL && value == PETSC_FALSE && aij->insertmode == NOT_SET_VALUES)
    become_dia(aij, Symmetric);
}

template <bool Symmetric>
void pose_as_aij(Mat matrix) {
  check(MatSetType(matrix, MATSEQAIJ));
  intercept(matrix, &_MatOps::assemblyend, guarded<return_after_assembly<Symmetric>>, assembly_key);
  intercept(matrix, &_MatOps::setoption, guarded<return_after_preallocation<Symmetric>>, option_key);
}

void set_block_sizes(Mat matrix, PetscInt /*rows*/, PetscInt /*columns*/) {
  DM dm = nullptr;
  check(MatGetDM(matrix, &dm));
  if (dm == nullptr || dia_of(matrix).storage || !has_type(dm, {DMDA}) || Communicator(comm_of(matrix)).size() > 1)
    return;
  PetscInt dimension = 0;
  check(DMGetDimension(dm, &dimension));
  if (dimension != 1) return;
  if (dia_of(matrix).settings.symmetric) {
    pose_as_aij<true>(matrix);
  } else {
    pose_as_aij<false>(matrix);
  }
}

}  // namespace

void add_dmda_detour(Mat matrix) {
  matrix->ops->setblocksizes = guarded<set_block_sizes>;
}

}  // namespace dpcg
