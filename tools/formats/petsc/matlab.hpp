// PETSc's MATLAB view: a script that assigns tables of numbers. Any other statement is refused, not skipped.
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

bool is_petsc_matlab(std::string_view text);

Contents read_petsc_matlab(std::string_view text);

}  // namespace formats
