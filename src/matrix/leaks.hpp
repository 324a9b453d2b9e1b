// What ties the rows of a line to anything but that line.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// The part of each pivot that is not due to the band. The matrix must be stored line by line.
template <class Real>
void find_leaks(const SplitMatrix<Real> &matrix, Real *leak) {
  const SplitRows<Real> a = matrix.rows();
  Leaks<Real> own{};
  own.lower = a.lower;
  own.upper = a.upper;
  own.row_sum = a.row_sum;
  own.leak = leak;
  matrix.executor().run(own, matrix.size());

  BoundaryLeaks<Real> shared{};
  shared.rows = matrix.boundary().view();
  shared.leak = leak;
  matrix.executor().run(shared, matrix.boundary().rows());
}

}  // namespace dpcg
