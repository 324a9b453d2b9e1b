// The order in which a run of sweeps visits its rows, so that data comes from memory once for all of them.
//
// Sweep s may do plane z once sweep s - 1 has done the planes z - 1 to z + 1. So the sweeps advance together, each
// one plane behind the last. Large planes are cut into strips, skewed in the same way. A thread first does the
// trapezoid of work that needs no other thread; after a barrier it does the triangle between its planes and the next
// thread's.
#pragma once

#include <algorithm>

#include "exec/parallel.hpp"

namespace dpcg {

class Wavefront {
 public:
  Wavefront(const Reach &reach, int sweeps, int threads)
      : reach_(reach),
        sweeps_(sweeps),
        planes_((reach.rows + reach.plane - 1) / reach.plane),
        threads_(std::clamp(planes_ / (2 * sweeps), 1, threads)),
        strip_(reach.plane > 2 * strip_rows && reach.line < strip_rows ? strip_rows : 0) {}

  /// The threads that have work. Each needs enough planes to hold its two triangles.
  int threads() const { return threads_; }

  /// Calls visit(sweep, first row, last row) for the thread's trapezoid.
  template <class Visit>
  void trapezoid(int thread, Visit visit) const {
    const Index begin = part_start(planes_, thread, threads_);
    const Index end = part_start(planes_, thread + 1, threads_);
    traverse(begin, thread > 0 ? 1 : 0, end, thread + 1 < threads_ ? -1 : 0, visit);
  }
  /// The same for the triangle that follows it.
  template <class Visit>
  void triangle(int thread, Visit visit) const {
    const Index seam = part_start(planes_, thread + 1, threads_);
    if (thread + 1 < threads_) traverse(seam, -1, seam, 1, visit);
  }

 private:
  // Seven sweeps over strips of this many rows hold about 2 MB. Shorter ones were slower: prefetchers never get going.
  static constexpr Index strip_rows = 8192;

  /// Sweep s covers the planes [begin + s begin_slope, end + s end_slope).
  template <class Visit>
  void traverse(Index begin, int begin_slope, Index end, int end_slope, Visit visit) const {
    const Index skew = strip_ > 0 ? (reach_.line + 15) / 16 * 16 : 0;
    const Index width = strip_ > 0 ? strip_ : reach_.plane;
    for (Index left = 0; left < reach_.plane; left += width) {
      const bool last = left + width >= reach_.plane;
      for (Index front = begin; front < end + 2 * sweeps_; ++front)
        for (int s = 0; s < sweeps_; ++s) {
          const Index z = front - s;
          if (z < begin + s * begin_slope || z >= end + s * end_slope) continue;
          const std::int64_t base = static_cast<std::int64_t>(z) * reach_.plane;
          const std::int64_t from = base + std::max(left - s * skew, 0);
          const std::int64_t to = base + (last ? reach_.plane : std::max(left + width - s * skew, 0));
          if (from < to && from < reach_.rows)
            visit(s, static_cast<Index>(from), static_cast<Index>(std::min<std::int64_t>(to, reach_.rows)));
        }
    }
  }

  Reach reach_;
  int sweeps_;
  Index planes_;
  int threads_;
  Index strip_;
};

}  // namespace dpcg
