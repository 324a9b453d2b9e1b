// A better split of rows whose lines cross the ranks, as when an ocean is shared out layer by layer.
#pragma once

#include "exec/migration.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// Gives whole lines to the ranks, in the order of the `slabs` that they lie in, unless that is null, and then of their
/// first rows. Null unless most rows are in lines, many of those are cut, and the new split has not far more entries in
/// other ranks' columns. Collective.
std::shared_ptr<const Migration> find_whole_lines(Executor &exec, const RowSource &source, const Migration *slabs);

}  // namespace dpcg
