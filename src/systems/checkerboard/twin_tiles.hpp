// Within one fluid on an even grid, most rows have the same entries. A sweep can then read them from its cache.
#pragma once

#include <vector>

#include "exec/buffer.hpp"

namespace dpcg {

/// Makes `twin` that of ColourRows, for so many tiles. It is left empty if too few have one.
template <class Real>
void find_twins(const ColourRows<Real> &rows, Index tiles, Buffer<Index> &twin);

/// A CPU's way to do that. For each tile of the arrays: how many places back there is a tile with the same bits in all
/// of them, or zero. The first array should be the one that tells tiles apart best.
template <class Real>
std::vector<Index> find_twin_tiles(const Executor &exec, const std::vector<const Real *> &arrays, Index tiles);

}  // namespace dpcg
