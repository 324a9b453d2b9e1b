// The lines that say what kind of matrix a file holds.
#pragma once

#include <petscmat.h>

namespace tool {

/// Says what the solver would see. Returns whether it is a matrix for CG. Collective.
bool describe(Mat matrix);

}  // namespace tool
