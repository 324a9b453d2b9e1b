// Orders of elimination that keep the factors sparse.
#pragma once

#include "rows/row_source.hpp"

namespace dpcg {

/// The row that comes k-th, for a matrix on one rank: by minimum degree if it is tiny, and else by nested dissection.
std::vector<Index> fill_reducing_order(const RowSource &source);

}  // namespace dpcg
