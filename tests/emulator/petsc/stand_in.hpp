// A PETSc with CUDA, played by the one at hand: VECCUDA, MATAIJCUSPARSE, its stream, and device buffers in PetscSF.
//
// The linker's --wrap diverts the calls of the library and the tests, and those follow PETSc's rules for which copy of
// an array is valid. A host copy that is not holds NaN. PETSc's own operations are taken for work on the device, in its
// current stream: they compute on the host, but move nothing that counts.
#pragma once

#include "cuda_runtime.h"

namespace emulator::petsc {

struct State {
  cudaStream_t stream = nullptr;
  bool mpi_is_gpu_aware = false;
  int device_objects = 0;  ///< it is taken to work on a device while there are any
  double gpu_flops = 0, logged_up = 0, logged_down = 0;
};
extern State state;

void register_vectors();
void register_matrices();

}  // namespace emulator::petsc

/// Declares the diverted function, and the real one. The body of the former follows.
#define DPCG_WRAP(name, ...)                            \
  extern "C" PetscErrorCode __real_##name(__VA_ARGS__); \
  extern "C" PetscErrorCode __wrap_##name(__VA_ARGS__)
