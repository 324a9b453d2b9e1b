// The threads of a block, as fibers.
#include <ucontext.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

#include "cuda_runtime.h"

dim3 threadIdx, blockIdx, gridDim;  // NOLINT(readability-identifier-naming)

namespace emulator {
namespace {

constexpr unsigned warp_size = 32;
constexpr std::size_t stack_bytes = 32768;

// The compiler's own jumps: swapcontext() makes a system call at every switch.
using Place = std::array<void *, 5>;

[[noreturn]] __attribute__((noipa)) void jump(Place &to) {
  __builtin_longjmp(to.data(), 1);
}

__attribute__((noipa)) void switch_between(Place &from, Place &to) {
  if (__builtin_setjmp(from.data()) == 0) jump(to);
}

enum class State { Ready, AtBarrier, AtShuffle, Done };

struct Fiber {
  std::vector<char> stack = std::vector<char>(stack_bytes);
  Place place{};
  State state = State::Done;
  double offered = 0, received = 0;
  int step = 0;
};

std::vector<std::unique_ptr<Fiber>> fibers;
Place scheduler;
const std::function<void()> *body = nullptr;
std::minstd_rand order_source(2012);

void wait(State state) {
  Fiber &me = *fibers[threadIdx.x];
  me.state = state;
  switch_between(me.place, scheduler);
}

void fiber_main() {
  for (;;) {
    wait(State::Done);
    (*body)();
  }
}

__attribute__((noipa)) void add_fiber() {
  threadIdx.x = fibers.size();
  Fiber &fiber = *fibers.emplace_back(std::make_unique<Fiber>());
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack = {fiber.stack.data(), 0, stack_bytes};
  makecontext(&context, fiber_main, 0);
  if (__builtin_setjmp(scheduler.data()) == 0) setcontext(&context);
}

[[noreturn]] void fail(const char *message) {
  std::fprintf(stderr, "emulator: %s\n", message);
  std::abort();
}

unsigned count(unsigned begin, unsigned end, State state) {
  return std::count_if(fibers.begin() + begin, fibers.begin() + end, [&](const auto &f) { return f->state == state; });
}

/// Takes one warp as far as it can go alone, so that warps drift apart as far as the barriers let them.
void run_warp(unsigned first) {
  for (;;) {
    // An odd stride visits every lane once.
    const unsigned start = order_source();
    const unsigned stride = order_source() | 1U;
    for (unsigned k = 0; k < warp_size; ++k) {
      threadIdx.x = first + (start + k * stride) % warp_size;
      if (fibers[threadIdx.x]->state == State::Ready) switch_between(scheduler, fibers[threadIdx.x]->place);
    }
    const unsigned shuffling = count(first, first + warp_size, State::AtShuffle);
    if (shuffling == 0) return;
    if (shuffling < warp_size) fail("only part of a warp reached a shuffle");
    for (unsigned t = first; t < first + warp_size; ++t) {
      fibers[t]->received = fibers[t + fibers[t]->step]->offered;
      fibers[t]->state = State::Ready;
    }
  }
}

std::vector<unsigned> shuffled(unsigned size) {
  std::vector<unsigned> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), order_source);
  return order;
}

void run_block(unsigned threads) {
  do {
    for (unsigned t = 0; t < threads; ++t) fibers[t]->state = State::Ready;
    for (const unsigned warp : shuffled(threads / warp_size)) run_warp(warp * warp_size);
  } while (count(0, threads, State::AtBarrier) == threads);
  if (count(0, threads, State::Done) != threads) fail("only part of a block reached a barrier");
}

}  // namespace

void run_grid(unsigned blocks, unsigned threads, const std::function<void()> &thread) {
  while (fibers.size() < threads) add_fiber();
  body = &thread;
  gridDim.x = blocks;
  for (const unsigned block : shuffled(blocks)) {
    blockIdx.x = block;
    run_block(threads);
  }
}

void block_barrier() {
  wait(State::AtBarrier);
}

double exchange_in_warp(double value, int step) {
  Fiber &me = *fibers[threadIdx.x];
  me.offered = value;
  me.step = step;
  wait(State::AtShuffle);
  return me.received;
}

}  // namespace emulator
