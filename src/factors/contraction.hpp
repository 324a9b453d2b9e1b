// Exact elimination of the rows of a network that have few neighbours, after Livne and Brandt (2012).
#pragma once

#include "factors/subnetwork.hpp"
#include "factors/triangular.hpp"

namespace dpcg {

/// A partial factorisation, (I + L) (D + U), and its Schur complement. A dead end leaves nothing, a row with two
/// neighbours leaves its couplings in series, and a star of three leaves a triangle. So the links never grow in number.
/// A pivot is a row sum plus conductances, and nothing cancels.
struct Contraction {
  /// The node at each place. The eliminated ones come round by round, and then the rest in their given order.
  std::vector<Index> order;
  std::vector<Index> round_start{0};  ///< no two nodes of a round are neighbours
  Factors factors;                    ///< by places; the rest have no pivot and nothing in U
  Subnetwork rest;

  Index eliminated() const { return round_start.back(); }
};

/// The last node of a sealed part has no pivot, and stays at zero.
Contraction contract(Subnetwork network);

}  // namespace dpcg
