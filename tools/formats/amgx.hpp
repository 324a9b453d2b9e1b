// AMGX's extension of Matrix Market: flags in a comment, and the diagonal, b and x after the entries.
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

struct AmgxFlags {
  std::int64_t block_rows = 1, block_columns = 1;
  bool base0 = false, diagonal = false, rhs = false, solution = false;
};

/// From the comments that begin with %%AMGX or %%NVAMG.
AmgxFlags read_amgx_flags(Lines comments);

/// Reads to the end of the file. Adds a separate diagonal to the matrix, and returns b if there is one.
std::optional<Matrix> read_amgx_appendix(Lines &lines, const AmgxFlags &flags, Matrix &matrix);

}  // namespace formats
