// The spaces that do not depend on the values of the matrix. All functions are collective.
#pragma once

#include "aggregation/aggregates.hpp"
#include "aggregation/geometry.hpp"

namespace dpcg {

/// Stripes, planes or blocks. With `vectors` zero: half lines in 2D and lines in 3D, each plane, or 8 cells a side.
Aggregates label_geometrically(Executor &exec, SpaceKind kind, PetscInt vectors, const Layout &layout,
                               const Geometry &geometry);

/// One vector for each distinct non-negative label.
Aggregates label_as_given(Executor &exec, IS labels, const Layout &layout);

/// Blocks, each split into the connected parts of either phase. The phases meet where the Vec changes sign or, if it
/// has only one sign, at the middle of its range.
template <class Real>
Aggregates label_by_phase(Vec phase, PetscInt vectors, const SplitMatrix<Real> &matrix, const Geometry &geometry);

}  // namespace dpcg
