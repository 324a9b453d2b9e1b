// Finite volumes on domains that are not a uniform box.
#pragma once

#include "problems/systems.hpp"

namespace problems {

enum class Mesh {
  Column,   ///< a cylinder cut from the grid
  Sponge,   ///< the third of the grid that a gyroid leaves open
  Channel,  ///< the whole grid, with cells that thin forty times towards four walls
  Basin,    ///< cells a hundred times as wide as deep, above a hilly bottom
};

/// The field's cells that lie in the domain, in the field's order. All walls are sealed, and b is the divergence of a
/// rough flux.
System finite_volumes(const Field &field, Mesh mesh);

}  // namespace problems
