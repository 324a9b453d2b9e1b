// What a product with a random vector tells about an operator.
#pragma once

#include "exec/scalars.hpp"
#include "matrix/operator.hpp"

namespace dpcg {

/// Entries in [-1, 1) that depend only on the seed and the rank.
template <class Real>
void randomise(const Domain &domain, int seed, Buffer<Real> &vector);

struct OperatorProperties {
  bool symmetric = true;  ///< u.A v is v.A u, to within the noise of finite differences
  bool negative = false;  ///< u.A u is less than zero
};

/// Collective.
template <class Real>
OperatorProperties probe_properties(Executor &exec, Operator<Real> &op);

/// One over the norm of each row, to within a small factor; zero for an empty row. Collective.
template <class Real>
std::vector<Real> inverse_row_norms(Executor &exec, Operator<Real> &op);

/// Whether the two have the same products, but for rounding and for the columns in which `fixed`, if not null, is not
/// zero. Collective.
template <class Real>
bool seem_equal(Executor &exec, Operator<Real> &one, Operator<Real> &other, const Real *inverse_diagonal,
                const char *fixed);

}  // namespace dpcg
