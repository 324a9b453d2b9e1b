// The explicit inverse of a small matrix, from its sparse factors.
#pragma once

#include "factors/triangular.hpp"

namespace dpcg {

/// The dense generalised inverse in the original numbering, row by row. What is not in the range of a singular matrix
/// is spread in proportion to `diagonal`, instead of acting as a point source at the fixed unknown.
std::vector<double> dense_inverse(const Factors &factors, const std::vector<Index> &order,
                                  const std::vector<double> &diagonal);

}  // namespace dpcg
