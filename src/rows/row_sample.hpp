// What a sample of rows tells about a matrix.
#pragma once

#include "rows/row_source.hpp"

namespace dpcg {

struct RowSample {
  std::vector<Index> offsets;  ///< j - i of the diagonals that are full enough to store whole, ascending
  double banded_share = 1;     ///< of the entries off the diagonal, those in these diagonals
  /// In a typical row, the greatest entry with the sign of the diagonal over the strongest coupling; at most one.
  double opposed_share = 0;
  double typical_diagonal = 0;  ///< the median among rows with neighbours; zero if there is none
  double coupled_share = 0;     ///< of all rows, those that have neighbours on any rank
  double neighbours = 0;        ///< their mean number. A hub counts as a usual row, since a sample mostly misses it

  /// Besides the diagonal.
  bool has_bands() const { return offsets.size() > 1; }
};

/// Some hundred of so many rows.
std::vector<Index> sampled_rows(Index rows);

/// Not collective.
RowSample sample_rows(const Rows &source);

}  // namespace dpcg
