// Stands in for CUDA's header of this name.
#pragma once

#include "cuda_runtime.h"

namespace cooperative_groups {

struct Grid {
  void sync() const { emulator::grid_barrier(); }
};

inline Grid this_grid() {
  return {};
}

}  // namespace cooperative_groups
