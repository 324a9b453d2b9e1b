// Lines: chains of rows that are tied far more to each other than to any others, as the cells of a column are in an
// ocean, an aquifer or a boundary layer.
#pragma once

#include "rows/colouring.hpp"

namespace dpcg {

/// Two rows are tied if their coupling is one of the two greatest in each, and outweighs all the lesser ones together.
/// This has the ties of some of a rank's rows. Not collective.
class LineSample {
 public:
  explicit LineSample(const Rows &source);

  bool suits_lines() const;
  /// Of the ties, those between neighbours in this order. Zero if that is of other rows.
  double share_adjacent_in(const Permutation &order) const;

 private:
  Index rows_;
  std::size_t samples_ = 0;
  std::vector<Pair<Index>> ties_;
};

/// The rows line by line, and a colour for each line. No line touches itself.
struct TracedLines {
  std::vector<Index> rows;
  Colouring colouring;
};

/// `sequence` is that of the rows. None if there are too few colours. Under a pattern that is not symmetric, the
/// colouring can be wrong.
std::optional<TracedLines> trace_lines(Executor &exec, const CsrView &rows, const Sequence &sequence, Pattern pattern);

}  // namespace dpcg
