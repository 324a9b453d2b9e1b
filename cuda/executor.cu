// The CUDA back end: memory, launches and graphs on one stream.
#include <algorithm>
#include <string>
#include <utility>

#include "device.hpp"
#include "kernels.cuh"

namespace dpcg {
namespace {

void check_cuda(cudaError_t code, const char *doing) {
  if (code != cudaSuccess)
    throw std::runtime_error(std::string("CUDA failed to ") + doing + ": " + cudaGetErrorString(code));
}

template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), std::int64_t blocks, cudaStream_t stream, Arguments... arguments) {
  cudaLaunchConfig_t config = {};
  config.gridDim = dim3(static_cast<unsigned>(std::max<std::int64_t>(blocks, 1)));
  config.blockDim = dim3(block_size);
  config.stream = stream;
  check_cuda(cudaLaunchKernelEx(&config, kernel, arguments...), "launch a kernel");
}

std::int64_t blocks_for(std::int64_t threads) {
  return (threads + block_size - 1) / block_size;
}

template <class K>
K body_of(const Launch &erased) {
  K kernel;
  std::memcpy(static_cast<void *>(&kernel), erased.body.data(), sizeof kernel);
  return kernel;
}

template <class K>
void launch_range(const Launch &erased, Index begin, Index end, SumScratch *scratch, cudaStream_t stream) {
  const K kernel = body_of<K>(erased);
  const bool summing = K::sum_count > 0 && erased.sums.at != nullptr;
  if (begin == end && !summing) return;
  if constexpr (K::kind == Kind::Segmented) {
    int width = 4;
    while (width < warp_size && static_cast<std::size_t>(width) * end < kernel.terms) width *= 2;
    launch(for_each_segment<K>, blocks_for(std::int64_t{end} * width), stream, kernel, end, width);
  } else {
    const std::int64_t blocks = blocks_for(end - begin);
    launch(for_each_position<K>, summing ? std::min<std::int64_t>(blocks, most_summing_blocks) : blocks, stream, kernel,
           begin, end, scratch, erased.sums.at, erased.sums.add);
  }
}

template <class... Kernels>
void launch_any(KernelList<Kernels...> /*list*/, const Launch &erased, Index begin, Index end, SumScratch *scratch,
                cudaStream_t stream) {
  static constexpr decltype(&launch_range<Shift>) table[] = {launch_range<Kernels>...};
  table[erased.id](erased, begin, end, scratch, stream);
}

struct Graph final : Recording {
  ~Graph() override {
    if (executable != nullptr) (void)cudaGraphExecDestroy(executable);
    if (graph != nullptr) (void)cudaGraphDestroy(graph);
  }
  cudaGraph_t graph = nullptr;
  cudaGraphExec_t executable = nullptr;
};

class CudaExecutor final : public Executor {
 public:
  CudaExecutor(cudaStream_t stream, int host_threads, bool shared)
      : stream_(stream), threads_(host_threads), shared_(shared), scratch_(allocate(sizeof(SumScratch)), cudaFree) {
    int device = 0;
    cudaDeviceProp properties = {};
    check_cuda(cudaGetDevice(&device), "find the device");
    check_cuda(cudaGetDeviceProperties(&properties, device), "describe the device");
    name_ = properties.name;
    zero(scratch_.get(), sizeof(SumScratch));
  }

  std::string description() const override { return "CUDA, " + name_; }
  bool on_host() const override { return false; }
  bool shares_with_petsc() const override { return shared_; }
  int threads() const override { return threads_; }
  int slice_shift() const override { return 5; }

  void *allocate(std::size_t bytes) override {
    void *memory = nullptr;
    const cudaError_t code = cudaMalloc(&memory, bytes);
    if (code == cudaErrorMemoryAllocation) {
      (void)cudaGetLastError();
      throw std::runtime_error("Out of device memory: " + std::to_string(bytes) + " more bytes are needed beside the " +
                               std::to_string(bytes_held) +
                               " that this solver holds. Use more devices, or -dpcg_backend cpu");
    }
    check_cuda(code, "allocate memory");
    return memory;
  }
  // cudaFree() waits for the device. An error that it reports is sticky, so the next checked call raises it.
  void release(void *memory) noexcept override { (void)cudaFree(memory); }
  void zero(void *memory, std::size_t bytes) override {
    if (bytes > 0) check_cuda(cudaMemsetAsync(memory, 0, bytes, stream_), "clear memory");
  }
  void upload(void *memory, const void *host, std::size_t bytes) override {
    if (bytes == 0) return;
    check_cuda(cudaMemcpyAsync(memory, host, bytes, cudaMemcpyHostToDevice, stream_), "copy to the device");
    finish();
  }
  void download(void *host, const void *memory, std::size_t bytes) override {
    if (bytes == 0) return;
    check_cuda(cudaMemcpyAsync(host, memory, bytes, cudaMemcpyDeviceToHost, stream_), "copy from the device");
    finish();  // the host is about to read it
  }
  void flush() override {}
  void finish() override { check_cuda(cudaStreamSynchronize(stream_), "finish its work"); }

  void replay(std::unique_ptr<Recording> &recording, const std::function<void()> &work) override {
    if (capturing_) {
      work();
      return;
    }
    if (!recording) recording = capture(work);
    check_cuda(cudaGraphLaunch(static_cast<Graph &>(*recording).executable, stream_), "launch a graph");
  }

 private:
  /// On a stream of its own, since the default stream cannot be captured.
  std::unique_ptr<Recording> capture(const std::function<void()> &work) {
    auto result = std::make_unique<Graph>();
    cudaStream_t created = nullptr;
    check_cuda(cudaStreamCreateWithFlags(&created, cudaStreamNonBlocking), "create a stream");
    const std::unique_ptr<CUstream_st, cudaError_t (*)(cudaStream_t)> side(created, cudaStreamDestroy);
    check_cuda(cudaStreamBeginCapture(created, cudaStreamCaptureModeThreadLocal), "begin a graph");
    const cudaStream_t main = std::exchange(stream_, created);
    const auto end_capture = [&] {
      stream_ = main;
      capturing_ = false;
      return cudaStreamEndCapture(created, &result->graph);
    };
    capturing_ = true;
    try {
      work();
    } catch (...) {
      (void)end_capture();
      throw;
    }
    check_cuda(end_capture(), "end a graph");
    check_cuda(cudaGraphInstantiateWithFlags(&result->executable, result->graph, 0), "build a graph");
    return result;
  }

  void submit(const Launch &erased, const Reach &reach) override { launch_between(erased, 0, reach.rows); }

  void submit_levels(const Launch &erased, const Levels &levels, bool backwards) override {
    // One block does this many rows in about the time of a launch.
    constexpr Index narrow = 2 * block_size;
    const int step = backwards ? -1 : 1;
    const bool substitutes = erased.id == Catalogue::position<Substitute>();
    const auto is_narrow = [&](int level) {
      return substitutes && levels.host_start[level + 1] - levels.host_start[level] <= narrow;
    };
    Launch of_level = erased;
    for (int done = 0; done < levels.count;) {
      const int level = backwards ? levels.count - 1 - done : done;
      int count = 0;
      while (done + count < levels.count && is_narrow(level + count * step)) ++count;
      if (count == 0) {
        launch_between(of_level, levels.host_start[level], levels.host_start[level + 1]);
        of_level.sums.add = true;
      } else {
        launch(for_each_level<Substitute>, 1, stream_, body_of<Substitute>(erased), levels.start, level, count, step);
      }
      done += std::max(count, 1);
    }
  }

  void launch_between(const Launch &erased, Index begin, Index end) {
    launch_any(Catalogue(), erased, begin, end, static_cast<SumScratch *>(scratch_.get()), stream_);
  }

  cudaStream_t stream_;
  int threads_;
  bool shared_, capturing_ = false;
  std::unique_ptr<void, cudaError_t (*)(void *)> scratch_;
  std::string name_;
};

/// `code` is what counting the devices returned.
std::string why_no_device(cudaError_t code) {
  if (code == cudaErrorInsufficientDriver)
    return "this machine has no NVIDIA driver, or one older than the library's CUDA toolkit";
  if (code == cudaSuccess) return "this machine has no CUDA device";
  return cudaGetErrorString(code);
}

}  // namespace

int require_devices() {
  int count = 0;
  const cudaError_t code = cudaGetDeviceCount(&count);
  if (code == cudaSuccess && count > 0) return count;
  (void)cudaGetLastError();
  throw std::runtime_error("The CUDA back end is not available: " + why_no_device(code) + ". Use -dpcg_backend cpu");
}

void select_device(int device) {
  check_cuda(cudaSetDevice(device), "select a device");
}

std::unique_ptr<Executor> make_device_executor(void *stream, int host_threads, bool shared_with_petsc) {
  return std::make_unique<CudaExecutor>(static_cast<cudaStream_t>(stream), host_threads, shared_with_petsc);
}

}  // namespace dpcg
