// The systems of the benchmarks.
#pragma once

#include <petscdmda.h>

#include "problems/field.hpp"
#include "support/owned.hpp"

namespace problems {

using dpcg::Owned;

struct System {
  Owned<Mat> matrix;
  Owned<Vec> rhs;
};

/// -div(k grad p) on cells, with the divergence of gravity and of a rough velocity on the right.
class GridSystem : public System {
 public:
  /// The top is open (p = 0) or, like the other sides, a wall. The matrix keeps its DMDA only if its type needs it.
  /// With a `drift`, each face also carries the upstream value down a wavy slope, as a Newton term does.
  GridSystem(const Field &field, bool open_top, MatType type = MATAIJ, double drift = 0);
  /// With the bubbles risen by 0.4 cells for each unit of time.
  void assemble(double time);
  DM dm() const { return dm_; }

 private:
  Field field_;
  bool open_top_;
  double drift_;
  Owned<DM> dm_;
};

/// The same system with its rows and columns in random order.
System permuted(const System &system);

/// Linear elements on tetrahedra with the field's inclusions. The nodes of its grid are displaced at random and
/// numbered along a space-filling curve, and each cube is cut in one of many ways, so no two rows are alike.
System finite_elements(const Field &field);

}  // namespace problems
