// Checks each load and store of a kernel. The sources with kernels are compiled with -fsanitize=thread, which makes
// them call the functions at the end of this file; the sanitizer's own library is not linked.
//
// Each word of device memory has stamps of its last writer and reader. Two accesses by different threads, one of them a
// store, are a race unless a barrier or the end of a launch lies between them. Blocks may also pass data through
// fences.
#include <sys/mman.h>

#include <cstdint>
#include <vector>

#include "inside.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's marks of the executable
extern "C" char __executable_start, _end;

namespace emulator::races {

bool enabled = false, watching = false;

namespace {

/// The number of a stretch between barriers, and then that of the thread.
using Stamp = std::uint64_t;
constexpr Stamp threads = 1024, unallocated = 0, untouched = 1, fenced = Stamp{1} << 63;

struct Word {
  Stamp writer, reader;
};

constexpr std::size_t word_bytes = 4;
Word *const words = static_cast<Word *>(reserve(arena_bytes / word_bytes * sizeof(Word), PROT_READ | PROT_WRITE));
/// Where the present stretch began, the present block's turn, and the launch or the grid's last barrier.
Stamp stretch = threads, turn = threads, phase = threads;
std::vector<Word *> written;  ///< in this turn
bool has_fenced = false;

std::size_t offset_of(const void *address) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(arena);
}

inline bool is_concurrent(Stamp other, Stamp mine) {
  const Stamp when = other % fenced;
  if (when >= stretch) return when != mine;
  return when >= phase && when < turn && !(other >= fenced && has_fenced);
}

/// Among the executable's own data are the threads' stacks, their arguments and shared memory.
inline bool is_private(const void *address) {
  return address >= &__executable_start && address < &_end;
}

Word *word_at(const void *address) {
  const std::size_t offset = offset_of(address);
  if (offset >= arena_bytes) fail("a kernel has touched host memory");
  return words + offset / word_bytes;
}

void require_allocated(const Word &word) {
  if (word.writer == unallocated) fail("a kernel has touched device memory out of bounds");
}

template <bool Stores>
__attribute__((noinline)) void check_access(const void *address, std::size_t bytes) {
  Word *first = word_at(address);
  // Halves of a word may belong to two threads. The first half stands for both.
  if (offset_of(address) % word_bytes != 0) {
    require_allocated(*first);
    return;
  }
  const Stamp mine = stretch + threadIdx.x;
  for (Word *word = first; word < first + (bytes + word_bytes - 1) / word_bytes; ++word) {
    require_allocated(*word);
    if (is_concurrent(word->writer, mine)) fail("a race: a kernel has used what another thread may be writing");
    const bool is_being_read = is_concurrent(word->reader, mine);
    const bool was_written = word->writer % fenced >= phase;
    if (!was_written && (Stores || word->reader < phase)) counts.bytes_touched += word_bytes;
    if constexpr (Stores) {
      if (is_being_read) fail("a race: a kernel has written what another thread may be reading");
      word->writer = mine;
      written.push_back(word);
    } else if (!is_being_read) {
      word->reader = mine;
    }
  }
}

template <bool Stores>
inline void access(const void *address, std::size_t bytes) {
  if (!is_private(address) && watching) check_access<Stores>(address, bytes);
}

void mark(const void *memory, std::size_t bytes, Stamp stamp) {
  if (enabled)
    std::fill_n(words + offset_of(memory) / word_bytes, (bytes + word_bytes - 1) / word_bytes, Word{stamp, 0});
}

}  // namespace

void allocated(const void *memory, std::size_t bytes) {
  mark(memory, bytes, untouched);
}

void freed(const void *memory, std::size_t bytes) {
  mark(memory, bytes, unallocated);
}

void reset(std::size_t bytes) {
  madvise(words, bytes / word_bytes * sizeof(Word), MADV_DONTNEED);
}

void block_has_met() {
  stretch += threads;
}

void next_block() {
  block_has_met();
  turn = stretch;
  written.clear();
  has_fenced = false;
}

void grid_has_met() {
  next_block();
  phase = stretch;
}

}  // namespace emulator::races

using namespace emulator::races;

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names of CUDA and of the sanitizer
void __threadfence() {
  has_fenced = true;
  for (Word *word : written)
    if (word->writer % threads == threadIdx.x) word->writer |= fenced;
}

unsigned atomicAdd(unsigned *address, unsigned value) {
  if (enabled) require_allocated(*word_at(address));
  const unsigned before = *address;
  *address += value;
  return before;
}

#define DPCG_ACCESS(name, stores, bytes)           \
  void __tsan_##name##bytes(const void *address) { \
    access<stores>(address, bytes);                \
  }
#define DPCG_ACCESSES(bytes)                \
  DPCG_ACCESS(read, false, bytes)           \
  DPCG_ACCESS(write, true, bytes)           \
  DPCG_ACCESS(unaligned_read, false, bytes) \
  DPCG_ACCESS(unaligned_write, true, bytes)

extern "C" {
DPCG_ACCESSES(1)
DPCG_ACCESSES(2)
DPCG_ACCESSES(4)
DPCG_ACCESSES(8)
DPCG_ACCESSES(16)
void __tsan_read_range(const void *address, std::size_t bytes) {
  access<false>(address, bytes);
}
void __tsan_write_range(const void *address, std::size_t bytes) {
  access<true>(address, bytes);
}
void *__tsan_memcpy(void *to, const void *from, std::size_t bytes) {
  access<false>(from, bytes);
  access<true>(to, bytes);
  return std::memcpy(to, from, bytes);
}
void *__tsan_memset(void *to, int value, std::size_t bytes) {
  access<true>(to, bytes);
  return std::memset(to, value, bytes);
}
void __tsan_init() {
  enabled = true;
}
void __tsan_func_entry(const void * /*caller*/) {}
void __tsan_func_exit() {}
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
