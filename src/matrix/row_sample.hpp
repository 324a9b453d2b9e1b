// What a sample of rows tells about a matrix, before any pass over all of it.
#pragma once

#include "matrix/row_source.hpp"

namespace dpcg {

struct RowSample {
  std::vector<Index> offsets;   ///< j - i of the diagonals that are full enough to store whole, ascending
  double row_length = 0;        ///< the mean number of non-zero entries in the rank's own block
  double typical_diagonal = 0;  ///< the median among rows with neighbours; zero if there is none
};

/// Not collective.
RowSample sample_rows(const RowSource &source);

}  // namespace dpcg
