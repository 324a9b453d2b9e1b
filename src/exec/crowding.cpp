#include "exec/crowding.hpp"

#include <omp.h>
#include <sys/resource.h>

#include <algorithm>
#include <utility>

namespace dpcg {

int Crowding::workers(int threads, double now, long preemptions) {
  // A shared core changes hands every few milliseconds, and one's own a few times a second.
  constexpr double window = 0.02, crowded_rate = 60;
  constexpr long least_preemptions = 3;
  constexpr double first_pause = 0.25, longest_pause = 4;
  // What happened during a long spell of serial work says nothing about the threads.
  constexpr double long_spell = 0.2;
  const bool is_stale = window_start_ < 0 || now - std::exchange(last_call_, now) > long_spell;
  const double elapsed = now - window_start_;
  if (is_stale || elapsed >= window) {
    const long count = preemptions - std::exchange(preemptions_before_, preemptions);
    const bool crowded = !is_stale && count >= least_preemptions && static_cast<double>(count) > crowded_rate * elapsed;
    window_start_ = now;
    if (crowded && (threads >> halvings_) > 1) {
      ++halvings_;
      pause_ = now - resume_ > longest_pause ? first_pause : std::clamp(2 * pause_, first_pause, longest_pause);
      resume_ = now + pause_;
    } else if (!crowded && now >= resume_) {
      halvings_ = std::max(halvings_ - 1, 0);
    }
  }
  return std::max(threads >> halvings_, 1);
}

int uncrowded_workers(int threads) {
  // Most calls come too soon after the last to be worth one to the system.
  constexpr double soon = 1e-3;
  thread_local Crowding crowding;
  thread_local rusage usage{};
  thread_local double asked = -1;
  const double now = omp_get_wtime();
  if (now - asked > soon) {
    getrusage(RUSAGE_SELF, &usage);
    asked = now;
  }
  return crowding.workers(threads, now, usage.ru_nivcsw);
}

}  // namespace dpcg
