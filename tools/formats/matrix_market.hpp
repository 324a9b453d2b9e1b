// A reader of Matrix Market files as people save them. The packaged ones (CHOLMOD's, SciPy's) neither take these forms
// nor name the line at fault.
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

/// Whether the text has a banner, however faulty.
bool is_matrix_market(std::string_view text);

/// Always gives a matrix, even of one column. AMGX's extension may add a vector.
Contents read_matrix_market(std::string_view text);

}  // namespace formats
