// Device memory, streams and graphs.
#include <sys/mman.h>
#include <unistd.h>

#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "cuda_runtime.h"

// NOLINTBEGIN(readability-identifier-naming): these are CUDA's names
struct CUgraph_st {
  std::vector<std::function<void()>> work;
};
struct CUstream_st {
  cudaGraph_t capture = nullptr;
};

namespace emulator {

Counts counts;
std::size_t capacity = std::numeric_limits<std::size_t>::max();

namespace {

struct Mapping {
  char *pages;
  std::size_t length, bytes;
};

const std::size_t page = sysconf(_SC_PAGESIZE);
std::map<const char *, Mapping> mappings;
std::vector<std::function<void()>> queue;

void protect(int access) {
  for (const auto &entry : mappings) mprotect(entry.second.pages, entry.second.length, access);
}

void drain() {
  if (queue.empty()) return;
  protect(PROT_READ | PROT_WRITE);
  for (const auto &work : std::exchange(queue, {})) work();
  protect(PROT_NONE);
}

bool on_device(const void *memory, std::size_t bytes) {
  const char *begin = static_cast<const char *>(memory);
  auto after = mappings.upper_bound(begin);
  if (after == mappings.begin()) return false;
  --after;
  return begin + bytes <= after->first + after->second.bytes;
}

cudaError_t enqueue(cudaStream_t stream, std::function<void()> work) {
  // The library works on the default stream, and has others only to capture them.
  if (stream != nullptr && stream->capture == nullptr) return cudaErrorInvalidValue;
  (stream != nullptr ? stream->capture->work : queue).push_back(std::move(work));
  return cudaSuccess;
}

}  // namespace

std::size_t bytes_in_use() {
  std::size_t total = 0;
  for (const auto &entry : mappings) total += entry.second.bytes;
  return total;
}

}  // namespace emulator

using namespace emulator;

const char *cudaGetErrorString(cudaError_t code) {
  return code == cudaErrorMemoryAllocation ? "out of memory" : "invalid argument";
}
cudaError_t cudaGetLastError() {
  return cudaSuccess;
}
cudaError_t cudaGetDeviceCount(int *count) {
  *count = 1;
  return cudaSuccess;
}
cudaError_t cudaGetDevice(int *device) {
  *device = 0;
  return cudaSuccess;
}
cudaError_t cudaSetDevice(int device) {
  return device == 0 ? cudaSuccess : cudaErrorInvalidValue;
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp *properties, int device) {
  properties->name = "emulated";
  return cudaSetDevice(device);
}

cudaError_t cudaMalloc(void **memory, std::size_t bytes) {
  if (bytes_in_use() + bytes > capacity) return cudaErrorMemoryAllocation;
  const std::size_t rounded = (bytes + 7) / 8 * 8;
  const std::size_t length = (rounded + page - 1) / page * page;
  char *pages =
      static_cast<char *>(mmap(nullptr, length + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) + page;
  mprotect(pages, length, PROT_WRITE);
  std::memset(pages, 0xFF, length);
  mprotect(pages, length, PROT_NONE);
  *memory = pages + length - rounded;
  mappings[static_cast<char *>(*memory)] = {pages, length, bytes};
  ++counts.allocations;
  return cudaSuccess;
}

cudaError_t cudaFree(void *memory) {
  const auto entry = mappings.find(static_cast<char *>(memory));
  if (entry == mappings.end()) return cudaErrorInvalidValue;
  drain();
  munmap(entry->second.pages - page, entry->second.length + 2 * page);
  mappings.erase(entry);
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *memory, int value, std::size_t bytes, cudaStream_t stream) {
  return on_device(memory, bytes) ? enqueue(stream, [=] { std::memset(memory, value, bytes); }) : cudaErrorInvalidValue;
}

cudaError_t cudaMemcpyAsync(void *to, const void *from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  const bool up = kind == cudaMemcpyHostToDevice;
  if (on_device(to, bytes) != up || on_device(from, bytes) == up || stream != nullptr) return cudaErrorInvalidValue;
  ++(up ? counts.uploads : counts.downloads);
  (up ? counts.bytes_up : counts.bytes_down) += static_cast<long>(bytes);
  return enqueue(stream, [=] { std::memcpy(to, from, bytes); });
}

cudaError_t enqueue_kernel(const cudaLaunchConfig_t &config, std::function<void()> thread) {
  if (config.gridDim.x == 0 || config.blockDim.x % 32 != 0) return cudaErrorInvalidValue;
  counts.launches += config.stream == nullptr ? 1 : 0;
  return enqueue(config.stream,
                 [config, body = std::move(thread)] { run_grid(config.gridDim.x, config.blockDim.x, body); });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  if (stream != nullptr) return cudaErrorInvalidValue;
  ++counts.synchronisations;
  drain();
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned /*flags*/) {
  *stream = new CUstream_st;
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, int /*mode*/) {
  if (stream == nullptr || stream->capture != nullptr) return cudaErrorInvalidValue;
  stream->capture = new CUgraph_st;
  return cudaSuccess;
}
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t *graph) {
  *graph = std::exchange(stream->capture, nullptr);
  return *graph != nullptr ? cudaSuccess : cudaErrorInvalidValue;
}
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t *executable, cudaGraph_t graph, unsigned /*flags*/) {
  *executable = new CUgraph_st(*graph);
  return cudaSuccess;
}
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  if (stream != nullptr) return cudaErrorInvalidValue;
  ++counts.graph_launches;
  counts.kernels_in_graphs += static_cast<long>(executable->work.size());
  queue.insert(queue.end(), executable->work.begin(), executable->work.end());
  return cudaSuccess;
}
cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  return cudaGraphDestroy(executable);
}
// NOLINTEND(readability-identifier-naming)
