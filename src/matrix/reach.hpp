// How far the rows of a stored matrix read, which decides how a CPU can fuse its sweeps.
#pragma once

#include <cstdlib>

#include "exec/executor.hpp"
#include "matrix/grid.hpp"

namespace dpcg {

/// Shorter pieces than this spend their time entering and leaving the loops.
constexpr Index least_plane = 2048;

/// For rows that read at most `bandwidth` rows away.
inline Reach reach_of_band(Index rows, Index bandwidth) {
  const Index piece = (std::max(bandwidth, least_plane) + 15) / 16 * 16;
  return {rows, piece, piece};
}

/// `a` is on the host. With a `grid`, its planes are the pieces if they can be, so that they can be cut into strips.
template <class Real>
Reach find_reach(const SplitRows<Real> &a, Index rows, bool symmetric, const std::optional<Grid> &grid) {
  const bool planar = grid && grid->sealed && grid->shift == 0 && grid->extent()[2] > 1;
  const Index plane = planar ? grid->plane : 1;
  Index bandwidth = a.bands > 0 ? a.offset[a.bands - 1] : 0;
  Index line = 0;
  Index planes = 0;
  for (int k = 0; planar && k < a.bands; ++k) {
    const Index dz = grid->displacement(a.offset[k])[2];
    planes = std::max(planes, dz);
    line = std::max(line, std::abs(a.offset[k] - dz * plane));
  }
  const auto include = [&](const Slices<Real> &slices) {
    for (Index i = 0; slices.start != nullptr && i < rows; ++i)
      slices.places(i, [&](std::size_t k) {
        if (slices.value[k] == 0) return;
        const Index j = slices.column[k];
        bandwidth = std::max(bandwidth, std::abs(i - j));
        if (!planar) return;
        planes = std::max(planes, std::abs(i / plane - j / plane));
        line = std::max(line, std::abs(i % plane - j % plane));
      });
  };
  include(a.lower);
  if (!symmetric) include(a.upper);
  if (planar && planes == 1 && plane >= least_plane) return {rows, plane, line};
  return reach_of_band(rows, bandwidth);
}

}  // namespace dpcg
