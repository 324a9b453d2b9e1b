// Putting C++ functions into PETSc's tables of operations.
#pragma once

#include <petsc/private/matimpl.h>

#include "support/owned.hpp"

namespace dpcg {

template <auto Function>
struct Guarded;

template <class... Arguments, void (*Function)(Arguments...)>
struct Guarded<Function> {
  static PetscErrorCode call(Arguments... arguments) {
    return guard([&] { Function(arguments...); }, "MatOperation_DIA");
  }
};

/// A function that may throw, as one with the same arguments that returns an error code.
template <auto Function>
constexpr auto guarded = &Guarded<Function>::call;

/// Puts `wrapper` in the place of another type's operation, if it has that, and keeps the original under `key`.
template <class Function>
void intercept(Mat matrix, Function _MatOps::*operation, Function wrapper, const char *key) {
  Function &slot = matrix->ops[0].*operation;
  if (slot == nullptr || slot == wrapper) return;
  check(PetscObjectComposeFunction(object(matrix), key, slot));
  slot = wrapper;
}

/// The original that intercept() has kept.
template <class Function>
Function intercepted(Mat matrix, Function _MatOps::* /*operation*/, const char *key) {
  Function original = nullptr;
  check(PetscObjectQueryFunction(object(matrix), key, &original));
  require(original != nullptr, PETSC_ERR_PLIB, "The matrix has lost its method ", key);
  return original;
}

inline void assemble(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace dpcg
