// Stands in for CUB's header of this name.
#pragma once

#include "cuda_runtime.h"

namespace cub {

struct DeviceScan {
  static cudaError_t ExclusiveSum(void *room, std::size_t &bytes, const int *in, int *out, int count,
                                  cudaStream_t stream);
};

}  // namespace cub
