// VECCUDA: a standard vector with a second array on the device.
#include <petsc/private/vecimpl.h>

#include <cmath>
#include <map>

#include "petsc/stand_in.hpp"
#include "support/communicator.hpp"
#include "support/owned.hpp"

namespace emulator::petsc {
namespace {

using dpcg::check;
using dpcg::guard;

class Arrays {
 public:
  explicit Arrays(Vec vec)
      : vec_(vec), destroy_(vec->ops->destroy), device_(static_cast<double *>(allocate_unseen(bytes() + 1))) {
    copy_unseen(device_, host(), bytes(), state.stream);
    device_has_changed();
  }
  PetscErrorCode destroy() {
    cudaFree(device_);
    return destroy_(vec_);
  }

  double *for_host() {
    if (!std::exchange(host_is_valid_, true)) {
      cudaMemcpyAsync(host(), device_, bytes(), cudaMemcpyDeviceToHost, state.stream);
      cudaStreamSynchronize(state.stream);
    }
    return host();
  }
  double *for_device() {
    if (!std::exchange(device_is_valid_, true)) {
      cudaMemcpyAsync(device_, host(), bytes(), cudaMemcpyHostToDevice, state.stream);
      cudaStreamSynchronize(state.stream);
    }
    return device_;
  }
  /// The host's array, standing for the device's.
  double *for_petsc() {
    copy_unseen(host(), for_device(), bytes(), state.stream);
    return host();
  }

  void host_has_changed() { device_is_valid_ = false; }
  void device_has_changed() {
    host_is_valid_ = false;
    std::fill_n(host(), vec_->map->n, NAN);
  }
  void petsc_has_changed() {
    copy_unseen(device_, host(), bytes(), state.stream);
    device_has_changed();
  }

 private:
  double *host() const { return *static_cast<double **>(vec_->data); }
  std::size_t bytes() const { return vec_->map->n * sizeof(double); }

  Vec vec_;
  PetscErrorCode (*destroy_)(Vec);
  double *device_;
  bool host_is_valid_ = true, device_is_valid_ = true;
};

std::map<Vec, Arrays> vectors;

/// Null for any other type.
Arrays *arrays_of(Vec vec) {
  const auto found = vectors.find(vec);
  return found != vectors.end() ? &found->second : nullptr;
}

/// Whether the access in hand is a caller's, and not part of an operation of PETSc's.
bool is_for_host = false;

template <class Call>
PetscErrorCode on_host(Call call) {
  is_for_host = true;
  const PetscErrorCode code = call();
  is_for_host = false;
  return code;
}

template <class Scalar>
PetscErrorCode get_array(Vec vec, Scalar **array) {
  *array = is_for_host ? arrays_of(vec)->for_host() : arrays_of(vec)->for_petsc();
  return dpcg::success;
}

PetscErrorCode restore_array(Vec vec, PetscScalar ** /*array*/) {
  if (is_for_host) arrays_of(vec)->host_has_changed();
  if (!is_for_host) arrays_of(vec)->petsc_has_changed();
  return dpcg::success;
}

PetscErrorCode duplicate(Vec model, Vec *result) {
  return guard([&] {
    check(VecCreate(dpcg::comm_of(model), result));
    check(VecSetSizes(*result, model->map->n, model->map->N));
    check(VecSetType(*result, VECCUDA));
  });
}

PetscErrorCode duplicate_many(Vec model, PetscInt count, Vec **result) {
  return guard([&] {
    check(PetscMalloc1(count, result));
    for (PetscInt k = 0; k < count; ++k) check(duplicate(model, *result + k));
  });
}

PetscErrorCode destroy(Vec vec) {
  --state.device_objects;
  return vectors.extract(vec).mapped().destroy();
}

PetscErrorCode create(Vec vec) {
  return guard([&] {
    const bool alone = dpcg::Communicator(dpcg::comm_of(vec)).size() == 1;
    check(VecSetType(vec, alone ? VECSEQ : VECMPI));
    check(PetscObjectChangeTypeName(dpcg::object(vec), alone ? VECSEQCUDA : VECMPICUDA));
    vectors.emplace(vec, Arrays(vec));
    ++state.device_objects;
    vec->ops->getarray = get_array<PetscScalar>;
    vec->ops->getarrayread = get_array<const PetscScalar>;
    vec->ops->restorearray = restore_array;
    vec->ops->duplicate = duplicate;
    vec->ops->duplicatevecs = duplicate_many;
    vec->ops->destroy = destroy;
  });
}

template <class Scalar>
PetscErrorCode lend(Arrays &arrays, Scalar **array, PetscMemType *type) {
  *array = arrays.for_device();
  if (type != nullptr) *type = PETSC_MEMTYPE_CUDA;
  return dpcg::success;
}

}  // namespace

void register_vectors() {
  for (const char *type : {VECCUDA, VECSEQCUDA, VECMPICUDA}) check(VecRegister(type, create));
}

DPCG_WRAP(VecGetArray, Vec vec, PetscScalar **array) {
  return on_host([&] { return __real_VecGetArray(vec, array); });
}

DPCG_WRAP(VecGetArrayRead, Vec vec, const PetscScalar **array) {
  return on_host([&] { return __real_VecGetArrayRead(vec, array); });
}

DPCG_WRAP(VecRestoreArray, Vec vec, PetscScalar **array) {
  return on_host([&] { return __real_VecRestoreArray(vec, array); });
}

DPCG_WRAP(VecGetArrayAndMemType, Vec vec, PetscScalar **array, PetscMemType *type) {
  Arrays *arrays = arrays_of(vec);
  return arrays != nullptr ? lend(*arrays, array, type) : __real_VecGetArrayAndMemType(vec, array, type);
}

DPCG_WRAP(VecGetArrayReadAndMemType, Vec vec, const PetscScalar **array, PetscMemType *type) {
  Arrays *arrays = arrays_of(vec);
  return arrays != nullptr ? lend(*arrays, array, type) : __real_VecGetArrayReadAndMemType(vec, array, type);
}

DPCG_WRAP(VecRestoreArrayAndMemType, Vec vec, PetscScalar **array) {
  Arrays *arrays = arrays_of(vec);
  if (arrays == nullptr) return __real_VecRestoreArrayAndMemType(vec, array);
  arrays->device_has_changed();
  return PetscObjectStateIncrease(dpcg::object(vec));
}

DPCG_WRAP(VecBoundToCPU, Vec vec, PetscBool *bound) {
  *bound = PETSC_FALSE;
  return arrays_of(vec) != nullptr ? dpcg::success : __real_VecBoundToCPU(vec, bound);
}

}  // namespace emulator::petsc
