// A rank's part of a symmetric matrix as a graph, from which it can eliminate rows without asking other ranks.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// The matrix is the sum of these parts. Its nodes are the rank's rows, and then some of its ghosts. A coupling between
/// two ranks is in only one part: that of the row with fewer neighbours.
struct Subnetwork {
  Index size() const { return static_cast<Index>(row_sum.size()); }
  Index neighbours(Index node) const { return static_cast<Index>(links.start[node + 1] - links.start[node]); }

  Csr links;  ///< the entries off the diagonal, in any order
  std::vector<double> row_sum;
  /// A node is pinned if it is in another rank's part too, or if it has a positive entry or a negative sum.
  std::vector<char> is_pinned;
};

/// `ghosts` gets the place in the matrix's halo of each node that is no row. Collective.
template <class Real>
Subnetwork subnetwork_of(const SplitMatrix<Real> &matrix, std::vector<Index> &ghosts);

}  // namespace dpcg
