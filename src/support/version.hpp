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

#if PETSC_VERSION_LT(3, 24, 0)
constexpr KSPConvergedReason converged_least_squares = KSP_CONVERGED_RTOL_NORMAL;
#else
constexpr KSPConvergedReason converged_least_squares = KSP_CONVERGED_RTOL_NORMAL_EQUATIONS;
#endif

}  // namespace dpcg
