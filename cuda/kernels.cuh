// How the blocks of a launch run the library's kernel bodies.
//
// Consecutive threads take consecutive rows, so bands, slices and vectors are read in whole lines. Every sum is taken
// in an order that depends only on the size of the problem and of the device, so results have the same bits from run to
// run. The first `blocks` blocks of the launch share the work, and all their threads must make these calls.
#pragma once

#include "launches.hpp"

namespace dpcg {

constexpr int warp_size = 32;
constexpr unsigned whole_warp = 0xFFFFFFFFU;

/// The sum over each `width` consecutive lanes, in the first of them.
template <class T>
__device__ __forceinline__ T sum_over_lanes(T value, int width, bool is_maximum = false) {
  for (int step = width / 2; step > 0; step /= 2)
    value = joined(is_maximum, value, __shfl_down_sync(whole_warp, value, step, width));
  return value;
}

/// Turns the sums of each thread into those of the block, in thread 0. A barrier must lie between two calls.
template <class K>
__device__ __forceinline__ void sum_over_block(double (&sum)[most_sums]) {
  __shared__ double of_warp[most_sums][block_size / warp_size];
  for (int s = 0; s < K::sum_count; ++s) {
    sum[s] = sum_over_lanes(sum[s], warp_size, s < K::maxima);
    if (threadIdx.x % warp_size == 0) of_warp[s][threadIdx.x / warp_size] = sum[s];
  }
  __syncthreads();  // every warp has written its sums
  if (threadIdx.x != 0) return;
  for (int s = 0; s < K::sum_count; ++s)
    for (int warp = 1; warp < block_size / warp_size; ++warp) sum[s] = joined(s < K::maxima, sum[s], of_warp[s][warp]);
}

/// Each block leaves its sums, and the one that does so last adds up all in the order of their numbers. Returns whether
/// this is that one.
template <class K>
__device__ __forceinline__ bool sum_in_last_block(double (&sum)[most_sums], unsigned blocks, SumScratch *scratch) {
  __shared__ bool is_last;
  if (threadIdx.x == 0) {
    for (int s = 0; s < K::sum_count; ++s) scratch->partial[s][blockIdx.x] = sum[s];
    __threadfence();  // its sums are there before it is counted
    is_last = atomicAdd(&scratch->finished, 1U) == blocks - 1;
  }
  __syncthreads();
  if (!is_last) return false;
  __threadfence();
  if (threadIdx.x == 0) scratch->finished = 0;
  for (int s = 0; s < K::sum_count; ++s) {
    const volatile double *partial = scratch->partial[s];
    sum[s] = 0;
    for (unsigned b = threadIdx.x; b < blocks; b += block_size)
      sum[s] = joined<double>(s < K::maxima, sum[s], partial[b]);
  }
  sum_over_block<K>(sum);
  return true;
}

template <class K>
__device__ __forceinline__ void sum_over_blocks(const typename K::Sum *mine, unsigned blocks, SumScratch *scratch,
                                                Sums sums) {
  double sum[most_sums] = {};
  for (int s = 0; s < K::sum_count; ++s) sum[s] = mine[s];
  sum_over_block<K>(sum);
  if (blocks > 1 && !sum_in_last_block<K>(sum, blocks, scratch)) return;
  if (threadIdx.x != 0) return;
  for (int s = 0; s < K::sum_count; ++s) sums.at[s] = sums.add ? joined(s < K::maxima, sums.at[s], sum[s]) : sum[s];
}

template <class K>
__device__ __forceinline__ void run_body(const K &kernel, Index i, typename K::Sum *sum) {
  if constexpr (K::kind == Kind::Packed) {
    kernel(Row{i}, sum);
  } else {
    kernel(i, sum);
  }
}

/// One thread for each position in [begin, end), striding if there are fewer.
template <class K>
__device__ __forceinline__ void run_positions(const K &kernel, Index begin, Index end, unsigned blocks,
                                              SumScratch *scratch, Sums sums) {
  typename K::Sum sum[most_sums] = {};
  const std::int64_t stride = static_cast<std::int64_t>(blocks) * block_size;
  for (std::int64_t first = begin + static_cast<std::int64_t>(blockIdx.x) * block_size; first < end; first += stride)
    if (first + threadIdx.x < end) run_body(kernel, static_cast<Index>(first + threadIdx.x), sum);
  if constexpr (K::sum_count > 0)
    if (sums.at != nullptr) sum_over_blocks<K>(sum, blocks, scratch, sums);
}

/// How many lanes share each of `count` segments: a power of two up to a warp.
DPCG_INLINE int lanes_of_segment(std::size_t terms, Index count) {
  int width = 4;
  while (width < warp_size && static_cast<std::size_t>(width) * count < terms) width *= 2;
  return width;
}

template <class K>
__device__ __forceinline__ void run_segments(const K &kernel, Index count, unsigned blocks) {
  const int width = lanes_of_segment(kernel.terms, count);
  const int lane = static_cast<int>(threadIdx.x) % width;
  const std::int64_t of_block = block_size / width;
  for (std::int64_t first = blockIdx.x * of_block; first < count; first += blocks * of_block) {
    const std::int64_t segment = first + threadIdx.x / width;
    const auto i = static_cast<Index>(segment);
    typename K::Sum sum = 0;
    if (segment < count)
      for (std::size_t k = kernel.begin(i) + lane, end = kernel.begin(i + 1); k < end; k += width)
        sum += kernel.term(i, k);
    sum = sum_over_lanes(sum, width);
    if (segment < count && lane == 0) kernel.finish(i, sum);
  }
}

template <class K>
__device__ __forceinline__ void run_kernel(K kernel, Index begin, Index end, unsigned blocks, SumScratch *scratch,
                                           Sums sums) {
  kernel.prepare();
  if constexpr (K::kind == Kind::Segmented) {
    run_segments(kernel, end, blocks);
  } else {
    run_positions(kernel, begin, end, blocks, scratch, sums);
  }
}

}  // namespace dpcg
