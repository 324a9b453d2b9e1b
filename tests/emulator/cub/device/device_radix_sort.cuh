// Stands in for CUB's header of this name.
#pragma once

#include "cuda_runtime.h"

namespace cub {

struct DeviceRadixSort {
  static cudaError_t SortPairs(void *room, std::size_t &bytes, const int *keys_in, int *keys_out, const int *values_in,
                               int *values_out, int count, int begin_bit, int end_bit, cudaStream_t stream);
};

}  // namespace cub
