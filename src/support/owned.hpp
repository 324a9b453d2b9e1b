// Owners of PETSc objects and of the arrays borrowed from them.
#pragma once

#include <petscksp.h>
#include <petscsf.h>

#include <initializer_list>
#include <utility>

#include "support/error.hpp"

namespace dpcg {

template <class Handle>
PetscObject object(Handle handle) {
  return reinterpret_cast<PetscObject>(handle);
}

template <class Handle>
MPI_Comm comm_of(Handle handle) {
  return PetscObjectComm(object(handle));
}

template <class Handle>
bool has_type(Handle handle, std::initializer_list<const char *> types) {
  PetscBool match = PETSC_FALSE;
  for (const char *type : types)
    if (match == PETSC_FALSE) check(PetscObjectTypeCompare(object(handle), type, &match));
  return match == PETSC_TRUE;
}

/// One reference to a PETSc object.
template <class Handle>
class Owned {
 public:
  Owned() = default;
  Owned(const Owned &other) : Owned(share(other.handle_)) {}
  Owned(Owned &&other) noexcept : handle_(other.release()) {}
  Owned &operator=(Owned other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Owned() { reset(); }

  static Owned share(Handle handle) {
    Owned result;
    if (handle) check(PetscObjectReference(object(handle)));
    result.handle_ = handle;
    return result;
  }
  void reset() noexcept {
    PetscObject held = object(release());
    (void)PetscObjectDestroy(&held);
  }
  /// For the output argument of a call that creates an object.
  Handle *out() {
    reset();
    return &handle_;
  }
  Handle release() noexcept { return std::exchange(handle_, nullptr); }
  Handle get() const { return handle_; }
  operator Handle() const { return handle_; }

 private:
  Handle handle_ = nullptr;
};

/// The local entries of a Vec or Mat on the host, for the length of a scope.
template <class Handle, class Scalar, PetscErrorCode (*Get)(Handle, Scalar **),
          PetscErrorCode (*Restore)(Handle, Scalar **)>
class Entries {
 public:
  explicit Entries(Handle owner) : owner_(owner) { check(Get(owner, &data_)); }
  Entries(const Entries &) = delete;
  Entries &operator=(const Entries &) = delete;
  ~Entries() { (void)Restore(owner_, &data_); }
  operator Scalar *() const { return data_; }

 private:
  Handle owner_;
  Scalar *data_ = nullptr;
};
using ReadEntries = Entries<Vec, const PetscScalar, VecGetArrayRead, VecRestoreArrayRead>;
using WriteEntries = Entries<Vec, PetscScalar, VecGetArray, VecRestoreArray>;
using ReadAijEntries = Entries<Mat, const PetscScalar, MatSeqAIJGetArrayRead, MatSeqAIJRestoreArrayRead>;

inline double norm_of(Vec vec, NormType type = NORM_2) {
  PetscReal norm = 0;
  check(VecNorm(vec, type, &norm));
  return norm;
}

inline Owned<Vec> duplicate(Vec model) {
  Owned<Vec> result;
  check(VecDuplicate(model, result.out()));
  return result;
}

}  // namespace dpcg
