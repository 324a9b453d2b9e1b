// The launches of the catalogue's kernels: each by itself, or many in a program.
#include <cooperative_groups.h>

#include "kernels.cuh"
#include "launch.cuh"

namespace dpcg {
namespace {

/// Allows 80 registers a thread. Left to itself, ptxas spills to fit more blocks than the bandwidth needs.
[[maybe_unused]] constexpr int least_resident_blocks = 3;

template <class K>
__global__ void __launch_bounds__(block_size, least_resident_blocks)
    run_alone(K kernel, Index begin, Index end, SumScratch *scratch, Sums sums) {
  run_kernel(kernel, begin, end, gridDim.x, scratch, sums);
}

__global__ void __launch_bounds__(block_size, least_resident_blocks)
    run_narrow_levels(Substitute kernel, const Index *start, int level, int count, int step) {
  for (; count > 0; --count) {
    run_kernel(kernel, start[level], start[level + 1], 1, nullptr, Sums());
    __syncthreads();
    level += step;
  }
}

template <class K>
DPCG_INLINE const K &body_of(const Launch &erased) {
  return *reinterpret_cast<const K *>(&erased.body);
}

template <class K>
std::int64_t threads_of(const Task &task) {
  if constexpr (K::kind == Kind::Segmented) {
    return std::int64_t{task.end} * lanes_of_segment(body_of<K>(task.launch).terms, task.end);
  } else {
    return task.end - task.begin;
  }
}

template <class K>
cudaError_t launch_alone(const Task &task, SumScratch *scratch, cudaStream_t stream) {
  std::int64_t blocks = blocks_for(threads_of<K>(task));
  if (K::sum_count > 0 && task.launch.sums.at != nullptr) blocks = std::min<std::int64_t>(blocks, most_summing_blocks);
  return launch(grid_of(blocks, stream), run_alone<K>, body_of<K>(task.launch), task.begin, task.end, scratch,
                task.launch.sums);
}

template <class... Kernels>
cudaError_t launch_any(KernelList<Kernels...> /*list*/, const Task &task, SumScratch *scratch, cudaStream_t stream) {
  static constexpr decltype(&launch_alone<Shift>) table[] = {launch_alone<Kernels>...};
  return table[task.launch.id](task, scratch, stream);
}

/// What a nested solve on unnumbered levels consists of.
template <class List, class Real>
using WithCycleIn = typename List::template With<Product<Real>, Residual<Real>, LowerTerm<Real>, UpperTerm<Real, false>,
                                                 UpperTerm<Real, true>, Multiply<Real>, Combine<Real>, CoarseStep<Real>,
                                                 BestOfTwo<Real>, Restrict<Real>, Prolong<Real>, DenseProduct<Real>>;
using ProgramKernels = WithCycleIn<WithCycleIn<KernelList<>, float>, double>;

template <class K>
struct Id {
  static constexpr int value = Catalogue::position<K>();
};

template <class... Kernels>
std::int64_t threads_of_any(KernelList<Kernels...> /*list*/, const Task &task) {
  return ((task.launch.id == Id<Kernels>::value ? threads_of<Kernels>(task) : 0) + ...);
}

template <class K>
__device__ __forceinline__ void run_if_meant(int id, const Instruction &next, SumScratch *scratch) {
  const Task &task = next.task;
  if (id == Id<K>::value)
    run_kernel(body_of<K>(task.launch), task.begin, task.end, next.blocks, scratch, task.launch.sums);
}

template <class... Kernels>
__device__ __forceinline__ void run_any(KernelList<Kernels...> /*list*/, const Instruction &next, SumScratch *scratch) {
  const int id = next.task.launch.id;
  (run_if_meant<Kernels>(id, next, scratch), ...);
}

__global__ void __launch_bounds__(block_size, 1)
    run_program(const Instruction *program, int count, SumScratch *scratch) {
  for (const Instruction *next = program; next < program + count; ++next) {
    if (blockIdx.x < next->blocks) run_any(ProgramKernels(), *next, scratch);
    if (next->all_meet) {
      cooperative_groups::this_grid().sync();
    } else {
      __syncthreads();  // between two instructions
    }
  }
}

}  // namespace

cudaError_t launch_task(const Task &task, SumScratch *scratch, cudaStream_t stream) {
  return launch_any(Catalogue(), task, scratch, stream);
}

cudaError_t launch_narrow_levels(const Launch &substitute, const Index *start, int level, int count, int step,
                                 cudaStream_t stream) {
  return launch(grid_of(1, stream), run_narrow_levels, body_of<Substitute>(substitute), start, level, count, step);
}

std::int64_t threads_in_program(const Task &task) {
  return threads_of_any(ProgramKernels(), task);
}

cudaError_t launch_program(const Instruction *program, int count, unsigned blocks, SumScratch *scratch,
                           cudaStream_t stream) {
  cudaLaunchAttribute together = {};
  together.id = cudaLaunchAttributeCooperative;
  together.val.cooperative = 1;
  cudaLaunchConfig_t grid = grid_of(blocks, stream);
  grid.attrs = &together;
  grid.numAttrs = blocks > 1 ? 1 : 0;
  return launch(grid, run_program, program, count, scratch);
}

}  // namespace dpcg
