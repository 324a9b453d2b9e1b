// What a user can choose about the deflation.
#pragma once

#include <petscdm.h>

#include <vector>

#include "support/owned.hpp"

namespace dpcg {

// The order of the values is that of the public enums.
enum class SpaceKind { Auto, Stripes, Planes, Blocks, LevelSet, User, None };
enum class CoarseKind { Auto, Inverse, Cholesky, Nested, Ksp };
enum class Variant { Auto, Def1, Adef2, Balanced, Sandwich };
enum class Precision { Mixed, Double, Single };

/// The space Z and the solver for E = Z^T A Z.
struct SpaceSettings {
  SpaceKind kind = SpaceKind::Auto;
  PetscInt vectors = 0;  ///< zero for the default of the space
  std::vector<PetscInt> grid;
  CoarseKind coarse = CoarseKind::Auto;
  Owned<IS> labels;
  Owned<Mat> basis;
  Owned<Vec> phase;
  Owned<KSP> coarse_ksp;
  DM dm = nullptr;  ///< the application's, if it is a DMDA
};

}  // namespace dpcg
