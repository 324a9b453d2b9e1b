#include "petsc_device.hpp"

#include <dlfcn.h>

#include "support/error.hpp"

#ifdef PETSC_HAVE_CUDA
#include <petscdevice_cuda.h>
#endif

/// The value of -use_gpu_aware_mpi. No public header has it.
PETSC_EXTERN PetscBool use_gpu_aware_mpi;

namespace dpcg::petsc_device {

#ifdef PETSC_HAVE_CUDA

void heed_mpi() {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, "-use_gpu_aware_mpi", &given));
  // Open MPI and MPICH have this extension, though no header in common.
  const auto is_aware = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "MPIX_Query_cuda_support"));
  if (given == PETSC_TRUE || is_aware == nullptr || is_aware() != 0) return;
  use_gpu_aware_mpi = PETSC_FALSE;
  check(PetscInfo(nullptr, "MPI is not GPU-aware, so libpetscdpcg has set -use_gpu_aware_mpi 0\n"));
}

bool start(bool needed) {
  if (needed) check(PetscDeviceInitialize(PETSC_DEVICE_CUDA));
  return PetscDeviceInitialized(PETSC_DEVICE_CUDA) == PETSC_TRUE;
}

cudaStream_t stream() {
#if PETSC_VERSION_LT(3, 20, 0)
  return PetscDefaultCudaStream;
#else
  cudaStream_t current = nullptr;
  check(PetscGetCurrentCUDAStream(&current));
  return current;
#endif
}

void log_flops(double count) {
  check(PetscLogGpuFlops(count));
}

#else

void heed_mpi() {}

bool start(bool /*needed*/) {
  return false;
}

cudaStream_t stream() {
  return nullptr;
}

void log_flops(double count) {
  check(PetscLogFlops(count));
}

#endif

bool mpi_is_gpu_aware() {
  return use_gpu_aware_mpi == PETSC_TRUE;
}

void log_upload([[maybe_unused]] std::size_t bytes) {
  check(static_cast<PetscErrorCode>(PetscLogCpuToGpu(static_cast<double>(bytes))));
}

void log_download([[maybe_unused]] std::size_t bytes) {
  check(static_cast<PetscErrorCode>(PetscLogGpuToCpu(static_cast<double>(bytes))));
}

}  // namespace dpcg::petsc_device
