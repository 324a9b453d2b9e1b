#include "recording.hpp"

#include "checked.hpp"

namespace dpcg {

GraphRecording::~GraphRecording() {
  if (executable_ != nullptr) (void)cudaGraphExecDestroy(executable_);
  if (graph_ != nullptr) (void)cudaGraphDestroy(graph_);
}

void GraphRecording::add(const Task &task) {
  // A kernel of more threads fills the largest device, and is worth its launch.
  constexpr std::int64_t small = 131072;
  // One block does so many in about the time that it takes all blocks to meet.
  constexpr std::int64_t tiny = 2 * block_size;
  const std::int64_t threads = threads_in_program(task);
  if (threads == 0 || threads > (most_blocks_ > 1 ? small : tiny)) {
    add([task, scratch = scratch_](cudaStream_t stream) { return launch_task(task, scratch, stream); });
    return;
  }
  const std::int64_t blocks = threads <= tiny ? 1 : std::min<std::int64_t>(blocks_for(threads), most_blocks_);
  instructions_.push_back({task, static_cast<unsigned>(blocks), false});
}

void GraphRecording::add(Enqueue other) {
  end_program();
  nodes_.push_back(std::move(other));
}

void GraphRecording::end_program() {
  const std::size_t first = std::exchange(open_program_, instructions_.size());
  if (first == open_program_) return;
  unsigned blocks = instructions_.back().blocks;
  for (std::size_t k = first; k + 1 < open_program_; ++k) {
    instructions_[k].all_meet = instructions_[k].blocks > 1 || instructions_[k + 1].blocks > 1;
    blocks = std::max(blocks, instructions_[k].blocks);
  }
  const auto count = static_cast<int>(open_program_ - first);
  nodes_.emplace_back([this, first, count, blocks](cudaStream_t stream) {
    return launch_program(on_device_.data() + first, count, blocks, scratch_, stream);
  });
}

/// On a stream of its own, since the default stream cannot be captured.
void GraphRecording::build() {
  end_program();
  on_device_.assign(std::exchange(instructions_, {}));
  cudaStream_t stream = nullptr;
  check_cuda(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream");
  const std::unique_ptr<CUstream_st, cudaError_t (*)(cudaStream_t)> owner(stream, cudaStreamDestroy);
  check_cuda(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal), "begin a graph");
  cudaError_t code = cudaSuccess;
  for (const Enqueue &node : std::exchange(nodes_, {}))
    if (code == cudaSuccess) code = node(stream);
  const cudaError_t of_end = cudaStreamEndCapture(stream, &graph_);
  check_cuda(code, "record a kernel");
  check_cuda(of_end, "end a graph");
  check_cuda(cudaGraphInstantiateWithFlags(&executable_, graph_, 0), "build a graph");
}

}  // namespace dpcg
