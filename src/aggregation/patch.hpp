// The rows on which no smoother that goes row by row can converge.
#pragma once

#include "aggregation/aggregates.hpp"

namespace dpcg {

/// Those that are far from dominant, and all rows that they read, each as an aggregate of its own. None if there are
/// none, or too many to be factored. Collective.
template <class Real>
std::optional<Aggregates> find_patch(const SplitMatrix<Real> &matrix);

}  // namespace dpcg
