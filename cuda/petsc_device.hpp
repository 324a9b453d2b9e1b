// What the back end asks of a PETSc that may have been built with CUDA. Any other has no device, and logs no GPU.
#pragma once

#include <cuda_runtime.h>

namespace dpcg::petsc_device {

/// PETSc aborts when it starts its device beside an MPI that is not GPU-aware, unless it has been told. This tells it,
/// if MPI says so and the user has said nothing.
void heed_mpi();

/// Returns whether PETSc works on a device, and makes that the current one if it has to start it. It does so only if
/// that is `needed`.
bool start(bool needed);
/// The stream that PETSc's device objects are using now.
cudaStream_t stream();
bool mpi_is_gpu_aware();

void log_flops(double count);
void log_upload(std::size_t bytes);
void log_download(std::size_t bytes);

}  // namespace dpcg::petsc_device
