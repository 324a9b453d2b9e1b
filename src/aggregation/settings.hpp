// What a user can choose about the space Z.
#pragma once

#include <petscdm.h>

#include <vector>

#include "support/options.hpp"
#include "support/owned.hpp"

namespace dpcg {

// In the order of the public enum.
enum class SpaceKind { Auto, Stripes, Planes, Blocks, LevelSet, User, None };
constexpr Names<7> space_names = {"auto", "stripes", "planes", "blocks", "levelset", "user", "none"};

struct SpaceSettings {
  SpaceKind kind = SpaceKind::Auto;
  PetscInt vectors = 0;  ///< zero for the default of the space
  std::vector<PetscInt> grid;
  Owned<IS> labels;
  Owned<Mat> basis;
  Owned<Vec> phase;
  DM dm = nullptr;  ///< the application's, if it is a DMDA
};

}  // namespace dpcg
