#include "aggregation/blocks.hpp"

namespace dpcg {

Blocks::Blocks(Executor &exec, const Grid &grid, const Triple &side)
    : grid_(grid), edges_(exec), column_(exec), extra_start_(exec), extra_(exec) {
  std::vector<Index> edges;
  for (int d = 0; d < 3; ++d) {
    const Index cells = grid.extent()[d];
    const Index blocks = std::max((cells + side[d] / 2) / side[d], 1);
    blocks_[d] = blocks;
    for (std::int64_t b = 0; b <= blocks; ++b) edges.push_back(static_cast<Index>((b * cells + blocks - 1) / blocks));
  }
  edges_.assign(edges);
  std::vector<Index> column(Tiling::padded(grid.line), -1);
  for (Index b = 0; b < blocks_[0]; ++b)
    for (Index x = edges[b]; x < edges[b + 1]; ++x) column[x] = 2 * b + (x > edges[b] ? 1 : 0);
  column_.assign(column);
}

void Blocks::add_further_rows(const Lattice &lattice) {
  const Index further = lattice.further_rows();
  if (further == 0) return;
  Executor &exec = edges_.executor();
  Buffer<Index> block(exec);
  block.reserve(further);
  HomeBlocks homes{};
  homes.tiling = tiling();
  homes.home = *lattice.home;
  homes.block = block;
  exec.run(homes, further);
  extra_start_.reserve(count() + 1);
  extra_.reserve(further);
  exec.group(block, further, count(), extra_start_, extra_);
}

Tiling Blocks::tiling(Side side) const {
  Tiling result{};
  result.line = grid_.line;
  result.plane = grid_.plane;
  result.shift = grid_.shift;
  result.rows = grid_.rows;
  const Index *edge = edges_.on(side);
  for (int d = 0; d < 3; ++d) {
    result.cells[d] = grid_.extent()[d];
    result.blocks[d] = blocks_[d];
    result.edge[d] = edge;
    edge += blocks_[d] + 1;
  }
  result.column = column_.on(side);
  result.extra_start = extra_start_;
  result.extra = extra_;
  return result;
}

}  // namespace dpcg
