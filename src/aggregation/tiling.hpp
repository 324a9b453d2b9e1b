// A grid cut into blocks of nearly equal size.
#pragma once

#include <algorithm>

#include "matrix/grid.hpp"

namespace dpcg {

class Tiling {
 public:
  Tiling(const Grid &grid, const Triple &side) : grid_(grid), extent_(grid.extent()) {
    for (int d = 0; d < 3; ++d) {
      count_[d] = std::max((extent_[d] + side[d] / 2) / side[d], 1);
      for (Index c = 0; c < extent_[d]; ++c)
        of_[d].push_back(static_cast<Index>(static_cast<std::int64_t>(c) * count_[d] / extent_[d]));
    }
  }

  Index blocks() const { return count_[0] * count_[1] * count_[2]; }
  Grid coarse_grid() const { return {count_[0], count_[0] * count_[1], 0, blocks(), true}; }

  /// Layers of blocks along the last axis that has several: no two share a row.
  Index layers() const { return count_[2] > 1 || extent_[2] > 1 ? count_[2] : count_[1]; }
  Index first_row(Index layer) const {
    const int axis = extent_[2] > 1 ? 2 : 1;
    const std::int64_t cell = std::lower_bound(of_[axis].begin(), of_[axis].end(), layer) - of_[axis].begin();
    return static_cast<Index>(
        std::clamp<std::int64_t>(cell * (axis == 2 ? grid_.plane : grid_.line) - grid_.shift, 0, grid_.rows));
  }
  /// Calls visit(first row, rows, cell, block of the line's first cell) for each line, or part of one, in [begin, end).
  template <class Visit>
  void each_line(Index begin, Index end, Visit visit) const {
    for (Index i = begin; i < end;) {
      const Triple cell = grid_.cell(i);
      const Index length = std::min({end - i, grid_.line - cell[0], grid_.plane - cell[1] * grid_.line - cell[0]});
      visit(i, length, cell, (of_[2][cell[2]] * count_[1] + of_[1][cell[1]]) * count_[0]);
      i += length;
    }
  }
  Index block_of(Index row) const {
    const Triple cell = grid_.cell(row);
    return (of_[2][cell[2]] * count_[1] + of_[1][cell[1]]) * count_[0] + of_[0][cell[0]];
  }
  /// The block that each cell along an axis falls in.
  const Index *along(int axis) const { return of_[axis].data(); }
  /// Whether a cell is in the same block as the one before it along an axis.
  bool continues(int axis, Index cell) const { return cell > 0 && of_[axis][cell] == of_[axis][cell - 1]; }

 private:
  Grid grid_;
  Triple extent_, count_{};
  std::array<std::vector<Index>, 3> of_;
};

}  // namespace dpcg
