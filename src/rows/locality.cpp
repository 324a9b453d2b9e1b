#include "rows/locality.hpp"

#include <algorithm>
#include <utility>

namespace dpcg {

namespace {

/// Whether, by a sample, runs of consecutive rows read so many lines of a vector that it pays to reorder them.
bool is_scattered(const CsrView &rows, Index count) {
  // A vector of fewer rows stays in the cache.
  constexpr Index cached_rows = 50000;
  constexpr Index runs = 8, run_rows = 1024, line_entries = 16;
  // Orders by coordinates or by a search stay below 0.07. Meshers that triangulate leave 0.11 to 0.2.
  constexpr double most_lines_per_entry = 0.09;
  if (count < cached_rows) return false;
  std::vector<Index> last_run(count / line_entries + 1, -1);
  double lines = 0;
  double entries = 0;
  for (Index run = 0; run < runs; ++run) {
    const Index first = count / (2 * runs) * (2 * run + 1);
    for (PetscInt k = rows.start[first]; k < rows.start[first + run_rows]; ++k)
      lines += std::exchange(last_run[rows.column[k] / line_entries], run) != run ? 1 : 0;
    entries += static_cast<double>(rows.start[first + run_rows] - rows.start[first]);
  }
  return lines > most_lines_per_entry * entries;
}

std::vector<Index> breadth_first(const CsrView &rows, Index count) {
  constexpr Index ahead = 8;
  // Each neighbour is written behind the queue, which then grows over it or not. That takes no branch.
  std::vector<Index> sequence(static_cast<std::size_t>(count) + 1);
  std::vector<std::uint8_t> unseen(count, 1);
  Index *queue = sequence.data();
  std::uint8_t *is_new = unseen.data();
  const PetscInt *start = rows.start;
  const PetscInt *column = rows.column;
  Index seed = 0;
  Index tail = 0;
  for (Index head = 0; head < count; ++head) {
    if (head == tail) {
      while (is_new[seed] == 0) ++seed;
      is_new[seed] = 0;
      queue[tail++] = seed;
    }
    __builtin_prefetch(start + queue[std::min(head + 2 * ahead, tail - 1)]);
    __builtin_prefetch(column + start[queue[std::min(head + ahead, tail - 1)]]);
    const Index i = queue[head];
    for (PetscInt k = start[i], end = start[i + 1]; k < end; ++k) {
      const auto j = static_cast<Index>(column[k]);
      queue[tail] = j;
      tail += std::exchange(is_new[j], 0);
    }
  }
  sequence.pop_back();
  return sequence;
}

}  // namespace

Sequence::Sequence(const CsrView &rows, Index count) : rows_(rows), count_(count) {
  if (is_scattered(rows, count)) list_ = breadth_first(rows, count);
}

}  // namespace dpcg
