// The two things that dpcg-solve can do with a system. Both are collective, and print how it went.
#pragma once

#include "files.hpp"

namespace tool {

/// Null if the solver did not converge, or its true residual says otherwise.
dpcg::Owned<Vec> solve(const files::System &system, bool square, double rtol);

/// The solution of the fastest solver; null if none succeeded.
dpcg::Owned<Vec> compare(const files::System &system, bool for_cg, bool square, double rtol);

}  // namespace tool
