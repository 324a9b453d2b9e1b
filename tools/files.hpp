// Systems in files: Matrix Market, plain or gzipped, and PETSc binary. All calls are collective.
#pragma once

#include "support/owned.hpp"

namespace files {

using dpcg::Owned;

struct System {
  Owned<Mat> matrix;
  Owned<Vec> rhs;  ///< if a PETSc binary file holds one after the matrix
};

System read_matrix(const std::string &path);
/// With the layout of the matrix's rows.
Owned<Vec> read_vector(const std::string &path, Mat matrix);
/// PETSc binary if the name ends in .bin, .dat or .petsc, else Matrix Market. An old file stays until the new is whole.
void write_vector(const std::string &path, Vec vector);

}  // namespace files
