// The step of set-up that makes Z.
#pragma once

#include "aggregation/geometry.hpp"
#include "spaces/space.hpp"

namespace dpcg {

struct SpacePlan {
  SpaceSettings settings;          ///< with the kind that the Plan has chosen
  Geometry geometry;               ///< for the fixed spaces
  std::optional<Lattice> lattice;  ///< for the adaptive one
  bool finest = false;
  bool resistive = false;  ///< E takes in the InnerResistance of blocks. The same on all ranks
  bool flexible = false;   ///< B need not be linear, so E may take in the resistance of stretches
  Aggregation aggregation = Aggregation::Blocks;  ///< of the adaptive space
};

/// Null for no deflation. `system` is that of `a`, or null. Collective.
template <class Real>
std::unique_ptr<Space<Real>> make_space(Executor &exec, Operator<Real> &a, System<Real> *system, const SpacePlan &plan);

}  // namespace dpcg
