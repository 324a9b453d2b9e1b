// Scans and sorts, by CUB. All are of integers, so they have the same result from run to run.
#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_scan.cuh>

#include "launch.cuh"

namespace dpcg {
namespace {

__device__ __forceinline__ std::int64_t thread_number() {
  return static_cast<std::int64_t>(blockIdx.x) * block_size + threadIdx.x;
}

__global__ void count_keys(const Index *key, Index count, Index *occurrences) {
  const std::int64_t i = thread_number();
  if (i < count && key[i] >= 0) atomicAdd(occurrences + key[i], 1);
}

/// The sort reads only the low bits of a key, so none may be negative.
__global__ void make_pairs(const Index *key, Index count, Index *raised, Index *position) {
  const std::int64_t i = thread_number();
  if (i >= count) return;
  raised[i] = key[i] + 1;
  position[i] = static_cast<Index>(i);
}

}  // namespace

cudaError_t launch_tally(const Index *key, Index count, Index *occurrences, cudaStream_t stream) {
  return launch(grid_of(blocks_for(count), stream), count_keys, key, count, occurrences);
}

cudaError_t launch_scan(void *room, std::size_t &bytes, Index *value, Index count, cudaStream_t stream) {
  return cub::DeviceScan::ExclusiveSum(room, bytes, value, value, count, stream);
}

cudaError_t launch_sort(void *room, std::size_t &bytes, const Index *key, Index count, Index keys, Index *work,
                        Index *position, cudaStream_t stream) {
  int bits = 1;
  while (keys >> bits > 0) ++bits;
  Index *raised = work;
  Index *sorted = raised + count;
  Index *unsorted_position = sorted + count;
  if (room != nullptr) {
    const cudaError_t code =
        launch(grid_of(blocks_for(count), stream), make_pairs, key, count, raised, unsorted_position);
    if (code != cudaSuccess) return code;
  }
  return cub::DeviceRadixSort::SortPairs(room, bytes, raised, sorted, unsorted_position, position, count, 0, bits,
                                         stream);
}

}  // namespace dpcg
