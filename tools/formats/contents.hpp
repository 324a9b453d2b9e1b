// What every reader of a file returns or throws. The readers need neither PETSc nor MPI.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace formats {

struct Entry {
  std::int64_t row, column;  ///< from zero
  double value;
};

/// With both triangles of a symmetric matrix. Duplicate entries are to be added.
struct Matrix {
  std::int64_t rows = 0, columns = 0;
  std::vector<Entry> entries;
};

struct Contents {
  std::optional<Matrix> matrix;      ///< the first, if there are several
  std::optional<Matrix> vector;      ///< likewise; it has one column
  std::vector<std::string> notes;    ///< what the reader chose where the file is silent, for the user to see
  std::int64_t entries_on_disk = 0;  ///< if positive, the matrix's entries were checked and left for MatLoad()
};

struct Options {
  bool triangular = false;              ///< an unmarked upper triangle is the whole matrix
  std::size_t matload_index_bytes = 0;  ///< of a MatLoad() that can open the file; zero if there is none
};

/// Its message names the cause, after the line if there is one.
struct Invalid : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Runs `body`, and puts the file's name before its complaint.
template <class Body>
auto within(const std::string &name, Body body) {
  try {
    return body();
  } catch (const Invalid &invalid) {
    const std::string cause = invalid.what();
    throw Invalid(name + (cause.rfind("line ", 0) == 0 ? ", " : ": ") + cause);
  }
}

inline void append(Matrix &vector, double value) {
  vector.entries.push_back({vector.rows, 0, value});
  vector.columns = 1;
  ++vector.rows;
}

inline const std::string complex_values =
    "the values are complex, and only real systems can be solved; convert it to the real system [Re -Im; Im Re]";

/// The one view that PETSc writes in full precision from every build and type of matrix.
inline const std::string save_matlab_view =
    "save it again with -ksp_view_mat :A.m:ascii_matlab -ksp_view_rhs :b.m:ascii_matlab";

}  // namespace formats
