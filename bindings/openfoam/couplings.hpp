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

/// Those of processor, cyclic and AMI patches. Other kinds are left out. `numbers` are the global ones of this rank's
/// cells. Collective.
std::vector<Coupling> find_couplings(const LduSystem &system, const Foam::labelList &numbers);

}  // namespace dpcg::foam
