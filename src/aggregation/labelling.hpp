// Numbers for aggregates that are each known by one row, their root.
#pragma once

#include "aggregation/aggregates.hpp"

namespace dpcg {

/// On entry, the label of each row is its root, or -1. Completes them as adaptive aggregates.
template <class Real>
void label_by_roots(const SplitMatrix<Real> &matrix, Aggregates &aggregates);

}  // namespace dpcg
