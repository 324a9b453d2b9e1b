// Which device and stream a rank works on.
#include "device.hpp"
#include "exec/backend.hpp"
#include "support/registry.hpp"

#if defined(PETSC_HAVE_CUDA) && !defined(DPCG_EMULATED)
#include <petscdevice_cuda.h>
#define DPCG_PETSC_OWNS_DEVICE
#endif

namespace dpcg {
namespace {

std::unique_ptr<Executor> make_cuda_executor(int threads) {
  try {
    [[maybe_unused]] const int devices = require_devices();
#ifdef DPCG_PETSC_OWNS_DEVICE
    cudaStream_t stream = nullptr;
    check(PetscDeviceInitialize(PETSC_DEVICE_CUDA));
    check(PetscGetCurrentCUDAStream(&stream));
    return make_device_executor(stream, threads, true);
#else
    // Neighbouring ranks share a node, so this gives each its own device. PETSc chooses in the same way.
    select_device(Communicator(MPI_COMM_WORLD).rank() % devices);
    return make_device_executor(nullptr, threads, false);
#endif
  } catch (const std::runtime_error &error) {
    throw Error(PETSC_ERR_SUP_SYS, error.what());
  }
}

}  // namespace

void register_cuda_backend() {
  register_backend(Backend::Cuda, [](const Options & /*options*/) -> ExecutorFactory { return make_cuda_executor; });
}

}  // namespace dpcg
