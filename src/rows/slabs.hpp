// A better split of rows that the application has shared out poorly.
#pragma once

#include "exec/migration.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// Cuts the order of a breadth-first search into one slab for each rank. Null unless that leaves far fewer entries in
/// other ranks' columns. It depends on the pattern alone. Collective.
std::shared_ptr<const Migration> find_slabs(Executor &exec, const RowSource &source);

/// How many entries of all ranks would be in other ranks' columns, if the rows went to these ranks. Collective.
double count_crossings(const RowSource &source, const std::vector<int> &destination);

}  // namespace dpcg
