// CUDA's error codes as the library's errors.
#pragma once

#include <cuda_runtime.h>

#include "support/error.hpp"

namespace dpcg {

inline void check_cuda(cudaError_t code, const char *doing) {
  if (code != cudaSuccess) throw Error(PETSC_ERR_LIB, text("CUDA failed to ", doing, ": ", cudaGetErrorString(code)));
}

}  // namespace dpcg
