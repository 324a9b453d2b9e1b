// The one pass over a square matrix that comes before any decision about it.
#pragma once

#include <limits>
#include <optional>

#include "rows/resident_rows.hpp"
#include "rows/row_sample.hpp"

namespace dpcg {

/// What holds for the rows of all ranks. Empty rows are left out.
struct Survey {
  RowSample sample;  ///< of this rank's rows
  bool finite = true;
  /// True if mirrored entries differ by no more than rounding. False is only a doubt, which EntryPairs can settle.
  bool symmetric = true;
  double least_diagonal = std::numeric_limits<double>::max();
  double greatest_diagonal = std::numeric_limits<double>::lowest();
  double dominance = 0;  ///< the greatest ratio of the sum of |a_ij|, j != i, to |a_ii|
};

/// It reads each entry once, in the order of storage, and keeps nothing for any row. Collective.
Survey survey(const Executor &exec, const RowSource &source);

/// The same by kernels. None unless all entries are finite, and those on the diagonal have one sign. Collective.
std::optional<Survey> survey(const ResidentRows &source);

/// Throws a Refusal that names the first non-finite entry. Collective.
void require_finite(const RowSource &source);

}  // namespace dpcg
