// Bare numbers: a column or row for a vector, or a square table. PETSc views vectors and dense matrices so.
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

/// Adds the line's numbers as a row, which must be as long as the others.
void append_row(Lines &lines, Matrix &matrix);

Contents read_table(std::string_view text);

}  // namespace formats
