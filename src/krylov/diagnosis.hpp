// Why an iteration is not converging. It runs only then, so it may be thorough.
#pragma once

#include "deflation/method.hpp"
#include "krylov/system.hpp"

namespace dpcg {

/// Throws a Refusal if part of b larger than `tolerance` lies outside the range of a singular matrix. Collective.
template <class Real>
void require_consistent(Method<Real> &method, System &system, double tolerance);

/// Throws a Refusal if the matrix is not symmetric. Collective.
template <class Real>
void require_symmetric(const Method<Real> &method);

}  // namespace dpcg
