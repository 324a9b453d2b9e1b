// A grid cut into blocks.
#pragma once

#include <memory>

#include "exec/buffer.hpp"
#include "matrix/grid.hpp"

namespace dpcg {

/// Rows that are nearly a grid: those of `grid` come first, and each further row shares the cell of one of them.
struct Lattice {
  Grid grid;
  std::shared_ptr<const Buffer<Index>> home;  ///< of each further row; may be null if there is none

  Index further_rows() const { return home ? static_cast<Index>(home->size()) : 0; }
};

/// Owns the arrays of a Tiling.
class Blocks {
 public:
  /// Blocks have about these sides.
  Blocks(Executor &exec, const Grid &grid, const Triple &side);
  void add_further_rows(const Lattice &lattice);

  /// The arrays of further rows are only in the executor's memory.
  Tiling tiling(Side side = Side::Executor) const;
  const Grid &grid() const { return grid_; }
  Index count() const { return blocks_[0] * blocks_[1] * blocks_[2]; }
  Grid coarse_grid() const { return {blocks_[0], blocks_[0] * blocks_[1], 0, count(), true}; }

 private:
  Grid grid_;
  Triple blocks_{};
  Mirrored<Index> edges_, column_;
  Buffer<Index> extra_start_, extra_;
};

}  // namespace dpcg
