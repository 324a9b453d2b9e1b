// A line of output, once for all ranks.
#pragma once

#include "support/error.hpp"

namespace tool {

inline void say(const std::string &line) {
  dpcg::check(PetscPrintf(PETSC_COMM_WORLD, "%s\n", line.c_str()));
}

}  // namespace tool
