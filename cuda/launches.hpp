// All that starts work on a device. Only these calls are compiled by nvcc; they know nothing of PETSc.
#pragma once

#include <cuda_runtime.h>

#include <algorithm>

#include "exec/executor.hpp"

namespace dpcg {

constexpr int block_size = 256;
/// Enough blocks to fill the largest devices; few enough for one block to add up their sums quickly.
constexpr int most_summing_blocks = 1024;

inline std::int64_t blocks_for(std::int64_t threads) {
  return std::max<std::int64_t>((threads + block_size - 1) / block_size, 1);
}

/// Where the blocks of one launch leave their sums, and count themselves off. It starts as zeros.
struct SumScratch {
  double partial[most_sums][most_summing_blocks];
  unsigned finished;
};

/// The threads that run a kernel.
struct Team {
  unsigned blocks;
  int lanes;  ///< that share a position: a power of two up to a warp

  DPCG_INLINE int shift() const { return lowest_bit(lanes); }
};

/// One for each multiprocessor of an H100.
constexpr int busy_blocks = 132;

/// How many terms of a segment a thread should get.
constexpr int terms_of_lane = 4;

/// A kernel of the catalogue at the positions [begin, end).
struct Task {
  Launch launch;
  Index begin, end;
};

cudaError_t launch_task(const Task &task, SumScratch *scratch, cudaStream_t stream);

/// One block takes `count` narrow levels of a Substitute from `level` on, with a barrier in place of a launch between
/// them.
cudaError_t launch_narrow_levels(const Launch &substitute, const Index *start, int level, int count, int step,
                                 cudaStream_t stream);

// A program is a list of tasks that one launch runs in turn.

struct Instruction {
  Task task;
  Team team;
  bool all_meet;  ///< whether all blocks wait after it, and not just the threads of each
};

/// The team that a task can employ; without blocks if no program can hold its kernel.
Team team_in_program(const Task &task);

/// All `blocks` must fit on the device at once.
cudaError_t launch_program(const Instruction *program, int count, unsigned blocks, SumScratch *scratch,
                           cudaStream_t stream);

// The work of set-up: see Executor. These that need room take null for it to say how many bytes, as CUB's own do.

cudaError_t launch_tally(const Index *key, Index count, Index *occurrences, cudaStream_t stream);
cudaError_t launch_scan(void *room, std::size_t &bytes, Index *value, Index count, cudaStream_t stream);
/// `work` has 3 `count` entries, and begins with each key plus one afterwards.
cudaError_t launch_sort(void *room, std::size_t &bytes, const Index *key, Index count, Index keys, Index *work,
                        Index *position, cudaStream_t stream);

}  // namespace dpcg
