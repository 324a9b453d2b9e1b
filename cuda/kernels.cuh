// The launches that run the library's kernel bodies on a device.
//
// Consecutive threads take consecutive rows, so bands, slices and vectors are read in whole lines. Every sum is taken
// in an order that depends only on the size of the problem, so results have the same bits from run to run.
#pragma once

#include <cuda_runtime.h>

#include "kernels/lanes.hpp"

namespace dpcg {

constexpr int warp_size = 32, block_size = 256;
constexpr unsigned whole_warp = 0xFFFFFFFFU;
/// Allows 80 registers a thread. Left to itself, ptxas spills to fit more blocks than the bandwidth needs.
constexpr int least_resident_blocks = 3;
/// Enough blocks to fill the largest devices; few enough for one block to add up their sums quickly.
constexpr int most_summing_blocks = 1024;

/// Where the blocks of one launch leave their sums, and count themselves off.
struct SumScratch {
  double partial[most_sums][most_summing_blocks];
  unsigned finished;
};

/// The sum over each `width` consecutive lanes, in the first of them.
template <class T>
__device__ __forceinline__ T sum_over_lanes(T value, int width) {
  for (int step = width / 2; step > 0; step /= 2) value += __shfl_down_sync(whole_warp, value, step, width);
  return value;
}

/// The sum over the block, in thread 0.
__device__ __forceinline__ double sum_over_block(double value) {
  __shared__ double of_warp[block_size / warp_size];
  value = sum_over_lanes(value, warp_size);
  __syncthreads();  // the previous call has read of_warp
  if (threadIdx.x % warp_size == 0) of_warp[threadIdx.x / warp_size] = value;
  __syncthreads();  // every warp has written its sum
  double total = 0;
  if (threadIdx.x == 0)
    for (const double part : of_warp) total += part;
  return total;
}

/// The block that finishes last adds up the sums of all, in the order of their numbers.
template <int Count, class T>
__device__ __forceinline__ void sum_over_grid(const T *mine, SumScratch *scratch, double *result, bool add) {
  __shared__ bool is_last;
  for (int s = 0; s < Count; ++s) {
    const double total = sum_over_block(mine[s]);
    if (threadIdx.x == 0) scratch->partial[s][blockIdx.x] = total;
  }
  if (threadIdx.x == 0) {
    __threadfence();
    is_last = atomicAdd(&scratch->finished, 1U) == gridDim.x - 1;
  }
  __syncthreads();
  if (!is_last) return;
  __threadfence();
  for (int s = 0; s < Count; ++s) {
    const volatile double *partial = scratch->partial[s];
    double total = 0;
    for (unsigned b = threadIdx.x; b < gridDim.x; b += block_size) total += partial[b];
    total = sum_over_block(total);
    if (threadIdx.x == 0) result[s] = add ? result[s] + total : total;
  }
  if (threadIdx.x == 0) scratch->finished = 0;
}

template <class K>
__device__ __forceinline__ void run_body(const K &kernel, Index i, typename K::Sum *sum) {
  if constexpr (K::kind == Kind::Packed) {
    kernel(Row{i}, sum);
  } else {
    kernel(i, sum);
  }
}

/// One thread for each position in [begin, end), striding if there are fewer. `result` may be null.
template <class K>
__global__ void __launch_bounds__(block_size, least_resident_blocks)
    for_each_position(K kernel, Index begin, Index end, SumScratch *scratch, double *result, bool add) {
  kernel.prepare();
  typename K::Sum sum[most_sums] = {};
  const std::int64_t stride = static_cast<std::int64_t>(gridDim.x) * block_size;
  for (std::int64_t first = begin + static_cast<std::int64_t>(blockIdx.x) * block_size; first < end; first += stride)
    if (first + threadIdx.x < end) run_body(kernel, static_cast<Index>(first + threadIdx.x), sum);
  if constexpr (K::sum_count > 0)
    if (result != nullptr) sum_over_grid<K::sum_count>(sum, scratch, result, add);
}

/// A segmented reduction: `width` lanes, a power of two up to a warp, share each segment.
template <class K>
__global__ void __launch_bounds__(block_size, least_resident_blocks)
    for_each_segment(K kernel, Index count, int width) {
  const std::int64_t segment = (static_cast<std::int64_t>(blockIdx.x) * block_size + threadIdx.x) / width;
  const int lane = static_cast<int>(threadIdx.x) % width;
  typename K::Sum sum = 0;
  if (segment < count) {
    const auto i = static_cast<Index>(segment);
    for (std::size_t k = kernel.begin(i) + lane, end = kernel.begin(i + 1); k < end; k += width)
      sum += kernel.term(i, k);
  }
  sum = sum_over_lanes(sum, width);
  if (segment < count && lane == 0) kernel.finish(static_cast<Index>(segment), sum);
}

/// One block takes `count` narrow levels from `level` on, with a barrier in place of a launch between them.
template <class K>
__global__ void __launch_bounds__(block_size, least_resident_blocks)
    for_each_level(K kernel, const Index *start, int level, int count, int step) {
  for (; count > 0; --count) {
    for (Index i = start[level] + static_cast<Index>(threadIdx.x); i < start[level + 1]; i += block_size)
      run_body(kernel, i, nullptr);
    __syncthreads();
    level += step;
  }
}

}  // namespace dpcg
