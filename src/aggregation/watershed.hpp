// The regions of a domain that only poor conductors connect.
#pragma once

#include "aggregation/aggregates.hpp"

namespace dpcg {

/// One aggregate for each region. None if all couplings are alike, so that there is nothing to separate. Collective.
template <class Real>
std::optional<Aggregates> aggregate_in_regions(const SplitMatrix<Real> &matrix);

}  // namespace dpcg
