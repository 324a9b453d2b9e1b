// Incomplete factorisations of a rank's own block.
#pragma once

#include "factors/triangular.hpp"

namespace dpcg {

// In the order of the public enum.
enum class FactorKind { Ilu0, Ic0, Ilut };

struct FactorSettings {
  FactorKind kind = FactorKind::Ilu0;
  PetscInt block_size = 0;  ///< entries between blocks of this many rows are left out; zero for one block
  PetscInt fill = 5;        ///< ILUT keeps this many more entries than A has, in each row of L and of U
  double tolerance = 1e-3;  ///< ILUT drops what is below this share of the norm of its row
  bool shift = true;        ///< after a failed pivot, start again with a larger diagonal
};

struct IncompleteFactors : Factors {
  double shift = 0;  ///< the share of each row's largest entry that was added to its diagonal
};

/// IC(0) reads the upper triangle, as PETSc's does. Throws a Refusal that names the row of a failed pivot. Not
/// collective.
IncompleteFactors factor_incompletely(const RowSource &source, const FactorSettings &settings);

/// The factors of the transposed product.
Factors transposed(const Factors &factors);

}  // namespace dpcg
