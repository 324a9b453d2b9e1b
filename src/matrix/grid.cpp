#include "matrix/grid.hpp"

#include <algorithm>
#include <cstdlib>

namespace dpcg {

Grid Grid::with_steps(Index line, Index plane, std::int64_t first_row, Index rows) {
  Grid grid;
  grid.rows = rows;
  grid.shift = line == 0 ? 0 : static_cast<Index>(first_row % (plane > 0 ? plane : line));
  grid.line = line > 0 ? line : std::max(rows, 1);
  grid.plane = plane > 0 ? plane : std::max((grid.shift + rows + grid.line - 1) / grid.line, 1) * grid.line;
  return grid;
}

bool Grid::are_steps(const std::vector<Index> &offsets) const {
  return std::all_of(offsets.begin(), offsets.end(), [&](Index offset) { return axis_of(offset) >= 0; });
}

Triple Grid::displacement(std::int64_t offset) const {
  const Triple size = extent();
  const std::int64_t length = std::abs(offset);
  const std::int64_t z = size[2] > 1 ? (length + (plane - 1) / 2) / plane : 0;
  const std::int64_t within = length - z * plane;
  const std::int64_t y = size[1] > 1 ? (std::abs(within) + (line - 1) / 2) / line * (within < 0 ? -1 : 1) : 0;
  const std::int64_t sign = offset < 0 ? -1 : 1;
  return {static_cast<Index>(sign * (within - y * line)), static_cast<Index>(sign * y), static_cast<Index>(sign * z)};
}

Index Grid::distance(std::int64_t offset) const {
  const Triple move = displacement(offset);
  return std::max({std::abs(move[0]), std::abs(move[1]), std::abs(move[2])});
}

// The steps along y and z are among the offsets. Of the grids on which the stencil is compact, the most compact sealed
// one wins. If none is sealed, as with periodic corners or a sheared lattice, the most compact one still guides blocks.
std::optional<Grid> find_grid(const std::vector<Index> &offsets, Index rows, std::int64_t first_row,
                              const CrossesEdges &crosses_edges) {
  if (offsets.empty()) return std::nullopt;
  struct Candidate {
    std::int64_t length;
    Index line, plane;
  };
  std::vector<Candidate> candidates;
  const auto consider = [&](Index line, Index plane) {
    const Grid grid = Grid::with_steps(line, plane, 0, rows);
    std::int64_t length = 0;
    for (const Index offset : offsets) {
      if (grid.distance(offset) > widest_stencil) return;
      for (const Index move : grid.displacement(offset)) length += std::abs(move);
    }
    candidates.push_back({length, line, plane});
  };
  consider(0, 0);
  for (const Index line : offsets) {
    if (line == 1) continue;
    consider(line, 0);
    for (const Index plane : offsets)
      if (plane >= 2 * line) consider(line, plane);
  }
  if (candidates.empty()) return std::nullopt;
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const Candidate &a, const Candidate &b) { return a.length < b.length; });
  for (const Candidate &candidate : candidates)
    for (const std::int64_t first : {std::int64_t{0}, first_row}) {
      Grid grid = Grid::with_steps(candidate.line, candidate.plane, first, rows);
      grid.sealed = grid.plane % grid.line == 0 && !crosses_edges(grid);
      if (grid.sealed) return grid;
    }
  return Grid::with_steps(candidates[0].line, candidates[0].plane, 0, rows);
}

}  // namespace dpcg
