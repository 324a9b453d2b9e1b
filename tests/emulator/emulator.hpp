// A small CUDA emulator that is hard on mistakes.
//
// - Blocks run in shuffled order. Their threads are fibers, resumed in shuffled order; they meet only at barriers and
//   shuffles, and one that leaves while others wait is an error.
// - Device memory is mapped apart, full of NaN when allocated, ends at a guard page, and is closed to host code.
// - Nothing in a stream happens before the host synchronises.
//
// It cannot show a missing memory fence, a kernel that reads host memory, or anything about speed.
#pragma once

#include <cstddef>
#include <functional>

namespace emulator {

struct Counts {
  long launches = 0, graph_launches = 0, kernels_in_graphs = 0, synchronisations = 0, allocations = 0;
  long uploads = 0, downloads = 0, bytes_up = 0, bytes_down = 0;
};
extern Counts counts;

/// The size of the emulated device.
extern std::size_t capacity;
std::size_t bytes_in_use();

/// Runs `thread` for each thread of a grid.
void run_grid(unsigned blocks, unsigned threads, const std::function<void()> &thread);
void block_barrier();
/// Waits for the whole warp, and returns the value of the lane `step` above this one.
double exchange_in_warp(double value, int step);

}  // namespace emulator
