// The way in for a PETSc Mat of any type: as compressed rows on the host.
#pragma once

#include "rows/row_source.hpp"

namespace dpcg {

/// The method by which a matrix type offers its rows without a conversion to AIJ.
constexpr const char *open_rows_method = "DPCGOpenRows_C";
using OpenRows = std::unique_ptr<RowSource> (*)(Mat);

/// The sequential parts of an AIJ matrix.
struct AijBlocks {
  Mat own = nullptr;
  Mat others = nullptr;                 ///< null if the type is sequential
  const PetscInt *ghost_ids = nullptr;  ///< the global indices of its columns
};

AijBlocks blocks_of(Mat aij);

/// Whether open_rows can read the matrix; false for a shell.
bool has_entries(Mat matrix);

/// The rows of an assembled matrix: in place for AIJ and DIA, through a copy otherwise. Collective.
std::unique_ptr<RowSource> open_rows(Mat matrix);

/// Throws an Error unless rows and columns are shared out alike. Collective.
void require_square(const Rows &source);

}  // namespace dpcg
