// hypre's PFMG as a structured code calls it: under hypre's own CG, on one stored triangle.
#pragma once

#include <petscdmda.h>

#include "contest.hpp"

namespace bench {

/// For a symmetric AIJ matrix of this DMDA: Galerkin levels with Jacobi, and the lean setting with red-black sweeps.
/// Copying the system to hypre and back is not timed. None if the build has no hypre.
std::vector<contest::Entrant> direct_pfmg_peers(DM dm);

}  // namespace bench
