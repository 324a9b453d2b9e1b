// The Incomplete Poisson preconditioner: an approximate inverse with the pattern of A.
//
// With A scaled to I + L + L^T, it is (I - L)(I - L^T) without the products that fall off the diagonal, scaled back.
// The scaling is what copes with jumps. Its diagonal is raised to dominate the row, which keeps the result definite.
#pragma once

#include "exec/executor.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// The rows of M^-1, from the lower triangle of A. Collective.
std::unique_ptr<RowSource> incomplete_poisson(Executor &exec, const RowSource &source);

}  // namespace dpcg
