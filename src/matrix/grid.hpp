// The grid behind the rows of one rank, found from the diagonals of the matrix.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "kernels/lanes.hpp"

namespace dpcg {

using Triple = std::array<Index, 3>;

/// Row i is the cell with the number shift + i, counted along x, then y, then z. A rank whose rows begin or end within
/// a line or plane owns only part of the box.
struct Grid {
  Index line = 1, plane = 1;  ///< the steps in number along y and z
  Index shift = 0, rows = 0;
  bool sealed = false;  ///< no band couples the end of a line or plane to the start of the next

  /// A step of zero stands for an axis that is not there.
  static Grid with_steps(Index line, Index plane, std::int64_t first_row, Index rows);

  Triple extent() const { return {line, (plane + line - 1) / line, (shift + rows + plane - 1) / plane}; }
  Triple cell(Index row) const {
    const Index number = shift + row;
    const Index within = number % plane;
    return {within % line, within / line, number / plane};
  }
  Triple steps() const { return {1, line, plane}; }
  /// The first axis that has this step; -1 if there is none.
  int axis_of(Index offset) const { return offset == 1 ? 0 : offset == line ? 1 : offset == plane ? 2 : -1; }
  /// Whether each is the step of an axis.
  bool are_steps(const std::vector<Index> &offsets) const;
  /// The shortest move that changes a cell's number by `offset`.
  Triple displacement(std::int64_t offset) const;
  /// The most cells that such a move goes along one axis.
  Index distance(std::int64_t offset) const;
};

/// No stencil is taken to reach further than this many cells along an axis. It allows for several unknowns in a cell.
constexpr Index widest_stencil = 8;

/// Whether some band couples a cell to one across an edge of this grid, whose planes are whole lines.
using CrossesEdges = std::function<bool(const Grid &)>;

/// `offsets` are the positive distances of the bands.
std::optional<Grid> find_grid(const std::vector<Index> &offsets, Index rows, std::int64_t first_row,
                              const CrossesEdges &crosses_edges);

}  // namespace dpcg
