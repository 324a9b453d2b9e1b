// hypre's PFMG as a structured code calls it: under hypre's own CG, on one stored triangle.
#pragma once

#include <petscdmda.h>

#include <algorithm>
#include <cmath>

#include "contest.hpp"

namespace bench {

/// Down to about eight cells. PFMG breaks down on fewer if the box is sealed.
inline int pfmg_levels(DM dm) {
  DMDALocalInfo grid{};
  dpcg::check(DMDAGetLocalInfo(dm, &grid));
  const double cells = static_cast<double>(grid.mx) * grid.my * grid.mz;
  const auto halvings = static_cast<int>(std::lround(std::log2(cells)));
  return std::max(halvings - 2, 1);
}

/// For a symmetric AIJ matrix of this DMDA: Galerkin levels with Jacobi, and the lean setting with red-black sweeps.
/// Copying the system to hypre and back is not timed. None if the build has no hypre.
std::vector<contest::Entrant> direct_pfmg_peers(DM dm);

}  // namespace bench
