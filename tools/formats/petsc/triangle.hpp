// PETSc writes an SBAIJ matrix as the blocks of its upper triangle, and nothing in the file says so.
#pragma once

#include <functional>

#include "formats/contents.hpp"

namespace formats {

/// Calls its argument for each entry of a matrix.
using EachEntry = std::function<void(const std::function<void(const Entry &)> &)>;

/// The size of block for which the entries are a block upper triangle, and more than its diagonal; else zero.
std::int64_t triangle_block_size(std::int64_t rows, std::int64_t columns, const EachEntry &each_entry);

/// Replaces what is below the diagonal by the mirror image of what is above.
void mirror_upper_triangle(Matrix &matrix);

/// Adds the lower triangle, and a note, if the matrix is as SBAIJ would have left it.
void mirror_if_sbaij(Contents &contents);

}  // namespace formats
