// Systems in files, as PETSc objects. All calls are collective.
#pragma once

#include <vector>

#include "support/owned.hpp"

namespace files {

using dpcg::Owned;

struct Request {
  std::string matrix;
  std::string rhs;          ///< may be empty
  bool triangular = false;  ///< an unmarked upper triangle is the whole matrix, and not SBAIJ's half
};

struct System {
  Owned<Mat> matrix;
  Owned<Vec> rhs;                  ///< from its own file, or else from the matrix's; null if neither has one
  std::vector<std::string> notes;  ///< on the first rank: what was chosen where a file is silent
};

System read_system(const Request &request);
/// PETSc binary if the name ends in .bin, .dat or .petsc, else Matrix Market. An old file stays until the new is whole.
void write_vector(const std::string &path, Vec vector);

}  // namespace files
