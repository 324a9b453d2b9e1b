// How deep both kinds of PFMG peer coarsen.
#pragma once

#include <petscdmda.h>

#include <algorithm>
#include <cmath>

#include "support/error.hpp"

namespace bench {

/// Down to about eight cells. PFMG breaks down on fewer if the box is sealed.
inline int pfmg_levels(DM dm) {
  DMDALocalInfo grid{};
  dpcg::check(DMDAGetLocalInfo(dm, &grid));
  const double cells = static_cast<double>(grid.mx) * grid.my * grid.mz;
  const auto halvings = static_cast<int>(std::lround(std::log2(cells)));
  return std::max(halvings - 2, 1);
}

}  // namespace bench
