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
    run_alone(K kernel, Index begin, Index end, int lanes, SumScratch *scratch, Sums sums) {
  run_kernel(kernel, begin, end, Team{gridDim.x, lanes}, scratch, sums);
}

__global__ void __launch_bounds__(block_size, least_resident_blocks)
    run_narrow_levels(Substitute kernel, const Index *start, int level, int count, int step) {
  for (; count > 0; --count) {
    run_kernel(kernel, start[level], start[level + 1], Team{1, 1}, nullptr, Sums());
    __syncthreads();
    level += step;
  }
}

template <class K>
DPCG_INLINE const K &body_of(const Launch &erased) {
  return *reinterpret_cast<const K *>(&erased.body);
}

template <class K>
int lanes_for(const Task &task) {
  const std::int64_t positions = task.end - task.begin;
  int lanes = 1;
  if constexpr (K::kind == Kind::Segmented) {
    const auto terms = static_cast<std::int64_t>(body_of<K>(task.launch).terms);
    while (lanes < warp_size && positions * lanes * terms_of_lane < terms) lanes *= 2;
  } else if constexpr (K::shares_rows) {
    // On an H100, 8 lanes were as fast on bubbles and slower on rock, and six times the threads were slower.
    constexpr int most_lanes = 16, enough_threads = busy_blocks * block_size;
    while (lanes < most_lanes && 2 * positions * lanes <= enough_threads) lanes *= 2;
  }
  return lanes;
}

template <class K>
Team team_for(const Task &task) {
  const int lanes = lanes_for<K>(task);
  return {static_cast<unsigned>(blocks_for(std::int64_t{task.end - task.begin} * lanes)), lanes};
}

template <class K>
cudaError_t launch_alone(const Task &task, SumScratch *scratch, cudaStream_t stream) {
  Team team = team_for<K>(task);
  if (K::sum_count > 0 && task.launch.sums.at != nullptr)
    team.blocks = std::min<unsigned>(team.blocks, most_summing_blocks);
  return launch(grid_of(team.blocks, stream), run_alone<K>, body_of<K>(task.launch), task.begin, task.end, team.lanes,
                scratch, task.launch.sums);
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
Team team_of_any(KernelList<Kernels...> /*list*/, const Task &task) {
  Team team{0, 0};
  ((team = task.launch.id == Id<Kernels>::value ? team_for<Kernels>(task) : team), ...);
  return team;
}

template <class K>
__device__ __forceinline__ void run_if_meant(int id, const Instruction &next, SumScratch *scratch) {
  const Task &task = next.task;
  if (id == Id<K>::value)
    run_kernel(body_of<K>(task.launch), task.begin, task.end, next.team, scratch, task.launch.sums);
}

template <class... Kernels>
__device__ __forceinline__ void run_any(KernelList<Kernels...> /*list*/, const Instruction &next, SumScratch *scratch) {
  const int id = next.task.launch.id;
  (run_if_meant<Kernels>(id, next, scratch), ...);
}

/// Each thread fetches one word of the next instruction while the present one runs.
__global__ void __launch_bounds__(block_size, 2)
    run_program(const Instruction *program, int count, SumScratch *scratch) {
  using Word = std::uint32_t;
  constexpr unsigned words = sizeof(Instruction) / sizeof(Word);
  static_assert(words <= block_size);
  alignas(Instruction) __shared__ Word present[words];
  const auto &next = *reinterpret_cast<const Instruction *>(present);
  const auto fetch = [&](int k) {
    return k < count && threadIdx.x < words ? reinterpret_cast<const Word *>(program + k)[threadIdx.x] : 0;
  };
  Word fetched = fetch(0);
  for (int k = 0; k < count; ++k) {
    if (threadIdx.x < words) present[threadIdx.x] = fetched;
    __syncthreads();
    fetched = fetch(k + 1);
    if (blockIdx.x < next.team.blocks) run_any(ProgramKernels(), next, scratch);
    if (next.all_meet) {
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

Team team_in_program(const Task &task) {
  return team_of_any(ProgramKernels(), task);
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
