// Weights for the rows of a matrix that make it symmetric, or else as nearly conservative as can be found. A Galerkin
// product adds rows up, which makes sense only once what leaves one row enters another.
#pragma once

#include "intake/entry_pairs.hpp"
#include "intake/symmetry_sketch.hpp"

namespace dpcg {

/// Where the scale of the unknowns jumps, a row sums to less than zero by this share of its diagonal entry or more. A
/// drift that the mesh resolves stays below it.
constexpr double deficit_at_a_jump = 0.25;

struct RowWeights {
  std::vector<double> weight;
  /// The greatest difference between entries of W A and of its transpose, relative to the smaller diagonal entry. Zero
  /// if that is within symmetric_enough.
  double asymmetry = 0;
  /// The columns conserve mass, and the rows fall short of that by a drift, which no scaling of the unknowns undoes.
  bool has_drift = false;
};

/// The weights with w_i a_ij = w_j a_ji along a spanning tree: the cell volumes, if the rows were divided by them.
/// None if they span too wide a range: convection can be balanced too, but only by weights that grow exponentially.
/// They are multiplied by `start`. Collective.
std::optional<std::vector<double>> weights_along_a_tree(const EntryPairs &pairs, const std::vector<double> &start);

/// Improves on the weights `start`, and keeps their signs and those of fixed rows. Collective.
RowWeights symmetrising_weights(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                const std::vector<double> &start, Scrutiny scrutiny);

}  // namespace dpcg
