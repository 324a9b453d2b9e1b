// Plain equivalents of CUB's scan and sort. They ask for about as much room, and leave it full of rubbish.
#include <algorithm>
#include <array>
#include <numeric>

#include "cub/device/device_radix_sort.cuh"
#include "cub/device/device_scan.cuh"
#include "inside.hpp"

namespace {

cudaError_t run_with_room(void *room, std::size_t &bytes, std::size_t needed, std::initializer_list<const int *> arrays,
                          int count, cudaStream_t stream, const std::function<void()> &work) {
  if (room == nullptr) {
    bytes = needed;
    return cudaSuccess;
  }
  if (bytes < needed || !emulator::on_device(room, needed)) return cudaErrorInvalidValue;
  for (const int *array : arrays)
    if (!emulator::on_device(array, count * sizeof(int))) return cudaErrorInvalidValue;
  return emulator::enqueue_launch(stream, [=] {
    work();
    std::memset(room, 0xFF, needed);
  });
}

}  // namespace

cudaError_t cub::DeviceScan::ExclusiveSum(void *room, std::size_t &bytes, const int *in, int *out, int count,
                                          cudaStream_t stream) {
  return run_with_room(room, bytes, 1024 + count / 64, {in, out}, count, stream, [=] {
    std::exclusive_scan(in, in + count, out, 0);
    emulator::counts.bytes_touched += 8L * count;
  });
}

/// Eight bits a pass, between the outputs and the room.
cudaError_t cub::DeviceRadixSort::SortPairs(void *room, std::size_t &bytes, const int *keys_in, int *keys_out,
                                            const int *values_in, int *values_out, int count, int begin_bit,
                                            int end_bit, cudaStream_t stream) {
  const std::size_t needed = 1024 + 2 * sizeof(int) * count;
  return run_with_room(room, bytes, needed, {keys_in, keys_out, values_in, values_out}, count, stream, [=] {
    int *spare_keys = static_cast<int *>(room);
    int *spare_values = spare_keys + count;
    std::copy_n(keys_in, count, keys_out);
    std::copy_n(values_in, count, values_out);
    for (int bit = begin_bit; bit < end_bit; bit += 8) {
      const int mask = (1 << std::min(8, end_bit - bit)) - 1;
      std::copy_n(keys_out, count, spare_keys);
      std::copy_n(values_out, count, spare_values);
      std::array<int, 256> next{};
      for (int i = 0; i < count; ++i) ++next[spare_keys[i] >> bit & mask];
      std::exclusive_scan(next.begin(), next.end(), next.begin(), 0);
      for (int i = 0; i < count; ++i) {
        const int place = next[spare_keys[i] >> bit & mask]++;
        keys_out[place] = spare_keys[i];
        values_out[place] = spare_values[i];
      }
      emulator::counts.bytes_touched += 16L * count;
    }
  });
}
