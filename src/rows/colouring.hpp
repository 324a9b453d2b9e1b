// Colours for the rows of a rank's own block, such that no entry joins two rows of one colour.
#pragma once

#include <optional>

#include "rows/locality.hpp"

namespace dpcg {

using Colour = std::uint8_t;
using ColourSet = std::uint64_t;
constexpr int most_colours = 63;

struct Colouring {
  std::vector<Colour> of_row;
  /// The first so many colours are those of lines, in which a row may be next to two of its own colour.
  int line_colours = 0;
  std::vector<Pair<bool>> ties;  ///< whether each row has one before it, and one after it; empty without lines
};

/// Whether the colouring may count on entry (j, i) wherever there is an entry (i, j).
enum class Pattern { Symmetric, Any };

/// Each row in turn takes the least colour that no neighbour has. None if there are too few colours.
std::optional<Colouring> colour_greedily(const Sequence &sequence, Pattern pattern);

}  // namespace dpcg
