// The one way in which kernels are launched.
#pragma once

#include "launches.hpp"

namespace dpcg {

inline cudaLaunchConfig_t grid_of(std::int64_t blocks, cudaStream_t stream) {
  cudaLaunchConfig_t config = {};
  config.gridDim = dim3(static_cast<unsigned>(blocks));
  config.blockDim = dim3(block_size);
  config.stream = stream;
  return config;
}

template <class... Parameters, class... Arguments>
cudaError_t launch(const cudaLaunchConfig_t &grid, void (*kernel)(Parameters...), Arguments... arguments) {
  return cudaLaunchKernelEx(&grid, kernel, arguments...);
}

}  // namespace dpcg
