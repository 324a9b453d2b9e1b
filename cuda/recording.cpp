#include "recording.hpp"

#include "checked.hpp"

namespace dpcg {

GraphRecording::~GraphRecording() {
  if (executable_ != nullptr) (void)cudaGraphExecDestroy(executable_);
  if (graph_ != nullptr) (void)cudaGraphDestroy(graph_);
}

void GraphRecording::add(const Task &task) {
  // A kernel of more blocks would take a program several rounds, and is worth its launch.
  constexpr unsigned small = busy_blocks;
  // One block does the work of so many in about the time that it takes all blocks to meet.
  constexpr unsigned tiny = 2;
  Team team = team_in_program(task);
  if (most_blocks_ == 0 || team.blocks == 0 || team.blocks > (most_blocks_ > 1 ? small : tiny)) {
    add([task, scratch = scratch_](cudaStream_t stream) { return launch_task(task, scratch, stream); });
    return;
  }
  team.blocks = team.blocks <= tiny ? 1 : std::min(team.blocks, most_blocks_);
  instructions_.push_back({task, team, false});
}

void GraphRecording::add(Enqueue other) {
  end_program();
  nodes_.push_back(std::move(other));
}

void GraphRecording::end_program() {
  const std::size_t first = std::exchange(open_program_, instructions_.size());
  if (first == open_program_) return;
  unsigned blocks = instructions_.back().team.blocks;
  for (std::size_t k = first; k + 1 < open_program_; ++k) {
    instructions_[k].all_meet = instructions_[k].team.blocks > 1 || instructions_[k + 1].team.blocks > 1;
    blocks = std::max(blocks, instructions_[k].team.blocks);
  }
  const auto count = static_cast<int>(open_program_ - first);
  nodes_.emplace_back([this, first, count, blocks](cudaStream_t stream) {
    return launch_program(on_device_.data() + first, count, blocks, scratch_, stream);
  });
}

cudaError_t GraphRecording::enqueue_nodes(cudaStream_t stream) const {
  for (const Enqueue &node : nodes_)
    if (const cudaError_t code = node(stream); code != cudaSuccess) return code;
  return cudaSuccess;
}

/// On a stream of its own, since the default stream cannot be captured.
cudaError_t GraphRecording::capture() {
  cudaStream_t stream = nullptr;
  if (const cudaError_t code = cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking); code != cudaSuccess)
    return code;
  const std::unique_ptr<CUstream_st, cudaError_t (*)(cudaStream_t)> owner(stream, cudaStreamDestroy);
  if (const cudaError_t code = cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal); code != cudaSuccess)
    return code;
  const cudaError_t of_nodes = enqueue_nodes(stream);
  const cudaError_t of_end = cudaStreamEndCapture(stream, &graph_);
  return of_nodes != cudaSuccess ? of_nodes : of_end;
}

void GraphRecording::build() {
  end_program();
  on_device_.assign(std::exchange(instructions_, {}));
  cudaError_t code = capture();
  if (code == cudaSuccess) code = cudaGraphInstantiateWithFlags(&executable_, graph_, 0);
  if (is_out_of_memory(code)) {
    executable_ = nullptr;
    return;
  }
  check_cuda(code, "build a graph");
}

cudaError_t GraphRecording::launch(cudaStream_t stream) const {
  if (executable_ != nullptr)
    if (const cudaError_t code = cudaGraphLaunch(executable_, stream); !is_out_of_memory(code)) return code;
  return enqueue_nodes(stream);
}

}  // namespace dpcg
