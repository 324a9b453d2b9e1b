// A reader of Matrix Market files as people save them. The packaged ones (CHOLMOD's, SciPy's) neither take these forms
// nor name the line at fault.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace market {

struct Entry {
  std::int64_t row, column;  ///< from zero
  double value;
};

/// With both triangles of a symmetric matrix. Duplicate entries are to be added.
struct Matrix {
  std::int64_t rows = 0, columns = 0;
  std::vector<Entry> entries;
};

/// Its message names the line and the cause.
struct Invalid : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// `content` is a whole file, in UTF-8, a legacy code page, or UTF-16 or UTF-32 with a byte-order mark.
Matrix parse(std::string content);

}  // namespace market
