// A better split of rows that the application has shared out poorly.
#pragma once

#include "exec/migration.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// Cuts the order of a breadth-first search into one slab for each rank. Null unless that leaves far fewer entries in
/// other ranks' columns. It depends on the pattern alone. Collective.
std::shared_ptr<const Migration> find_slabs(Executor &exec, const RowSource &source);

}  // namespace dpcg
