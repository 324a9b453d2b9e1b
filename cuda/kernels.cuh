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

/// Where a thread stands when the lanes of a team share each position.
struct Seat {
  __device__ __forceinline__ explicit Seat(Team team)
      : lane(static_cast<int>(threadIdx.x) & (team.lanes - 1)),
        position(static_cast<int>(threadIdx.x) >> team.shift()),
        positions(block_size >> team.shift()) {}

  int lane;
  int position, positions;  ///< within its block
};

/// As run_positions(), with `lanes` threads for each position, which is a power of two up to a warp.
template <class K>
__device__ __forceinline__ void run_shared_rows(const K &kernel, Index begin, Index end, Team team, SumScratch *scratch,
                                                Sums sums) {
  typename K::Sum sum[most_sums] = {};
  const Seat seat(team);
  for (Index first = begin + blockIdx.x * seat.positions; first < end; first += team.blocks * seat.positions) {
    const Row i{first + seat.position};
    typename K::Sum total = 0;
    if (i.index < end) total = kernel.of_entries(RowShare{i, seat.lane, team.lanes});
    total = sum_over_lanes(total, team.lanes);
    if (i.index < end && seat.lane == 0) kernel.finish(i, total, sum);
  }
  if constexpr (K::sum_count > 0)
    if (sums.at != nullptr) sum_over_blocks<K>(sum, team.blocks, scratch, sums);
}

/// A thread starts the loads of several terms before it adds the first.
template <class K>
__device__ __forceinline__ typename K::Sum sum_of_lane(const K &kernel, Index i, int lane, int lanes) {
  typename K::Sum sum = 0;
  for (std::size_t k = kernel.begin(i) + lane, end = kernel.begin(i + 1); k < end; k += terms_of_lane * lanes) {
    typename K::Sum term[terms_of_lane];
    for (int b = 0; b < terms_of_lane; ++b) term[b] = kernel.term(i, k + b * lanes < end ? k + b * lanes : k);
    for (int b = 0; b < terms_of_lane; ++b) sum += k + b * lanes < end ? term[b] : 0;
  }
  return sum;
}

template <class K>
__device__ __forceinline__ void run_segments(const K &kernel, Index count, Team team) {
  const Seat seat(team);
  const std::int64_t of_block = seat.positions;
  for (std::int64_t first = blockIdx.x * of_block; first < count; first += team.blocks * of_block) {
    const std::int64_t segment = first + seat.position;
    const auto i = static_cast<Index>(segment);
    typename K::Sum sum = 0;
    if (segment < count) sum = sum_of_lane(kernel, i, seat.lane, team.lanes);
    sum = sum_over_lanes(sum, team.lanes);
    if (segment < count && seat.lane == 0) kernel.finish(i, sum);
  }
}

template <class K>
__device__ __forceinline__ void run_kernel(K kernel, Index begin, Index end, Team team, SumScratch *scratch,
                                           Sums sums) {
  kernel.prepare();
  if constexpr (K::kind == Kind::Segmented) {
    run_segments(kernel, end, team);
  } else if constexpr (K::shares_rows) {
    if (team.lanes > 1) run_shared_rows(kernel, begin, end, team, scratch, sums);
    if (team.lanes == 1) run_positions(kernel, begin, end, team.blocks, scratch, sums);
  } else {
    run_positions(kernel, begin, end, team.blocks, scratch, sums);
  }
}

}  // namespace dpcg
