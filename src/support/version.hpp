// Every difference between the PETSc releases that the plugin supports.
#pragma once

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "petsc-dpcg needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "petsc-dpcg needs a PETSc with real, double-precision scalars"
#endif

namespace dpcg {

constexpr PetscErrorCode success = static_cast<PetscErrorCode>(0);

#if PETSC_VERSION_LT(3, 23, 0)
using OptionItems = PetscOptionItems *;
#else
using OptionItems = PetscOptionItems;
#endif

/// Fills the Mat operations that not every release has.
template <class Ops, class MissingDiagonal>
void set_missing_diagonal([[maybe_unused]] Ops &ops, [[maybe_unused]] MissingDiagonal function) {
#if PETSC_VERSION_LT(3, 25, 0)
  ops.missingdiagonal = function;
#endif
}

}  // namespace dpcg
