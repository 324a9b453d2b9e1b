// Lists of what a rank's rows have to do with other ranks.
#pragma once

#include "exec/permutation.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// Returns the distinct values in ascending order, and replaces each value by its place among them.
std::vector<PetscInt> number_distinct(std::vector<PetscInt> &values);

/// The stored places of the rows that have entries in other ranks' columns. They ascend, except that under a
/// permutation each batch goes by the number of those entries, so that their slices need little padding.
std::vector<Index> rows_with_ghosts(const RowSource &source, const Permutation *permutation);

}  // namespace dpcg
