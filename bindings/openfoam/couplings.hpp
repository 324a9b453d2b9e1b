// The entries that coupled patches add to a matrix.
#pragma once

#include <vector>

#include "ldu_system.hpp"

namespace dpcg::foam {

struct Coupling {
  Foam::label row;     ///< on this rank
  Foam::label column;  ///< global
  double value;
};

/// Those of processor, cyclic and AMI patches. Other kinds are left out, and so is a patch whose sizes disagree.
/// `numbers` are the global ones of this rank's cells. Collective.
///
/// After a mesh has changed, the two sides of a processor patch can disagree about a face. In a matrix that OpenFOAM
/// calls symmetric, both get the mean, and their rows keep their sums.
std::vector<Coupling> find_couplings(const LduSystem &system, const Foam::labelList &numbers);

/// Whether they do on this rank what OpenFOAM's patches do. They do not with a kind that was left out, with one that
/// rotates the component of a vector, with one that adjusts the vector itself, or with such a mean. Collective.
bool are_complete(const std::vector<Coupling> &couplings, const LduSystem &system, const Foam::labelList &numbers);

}  // namespace dpcg::foam
