// PETSc's default view of a sparse matrix, which BAIJ and SBAIJ also give when asked for Matrix Market:
//   row 0: (0, 4.)  (1, -1.)
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

/// Moves to the first line after 'Mat Object:' or 'Vec Object:' and the type, if they are there. Returns the type.
std::string_view pass_petsc_heading(Lines &lines);

bool is_petsc_rows(std::string_view text);

Contents read_petsc_rows(std::string_view text, const Options &options);

}  // namespace formats
