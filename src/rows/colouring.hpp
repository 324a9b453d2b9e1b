// Colours for the rows of a rank's own block, such that no entry joins two rows of one colour.
#pragma once

#include <optional>

#include "rows/locality.hpp"

namespace dpcg {

using Colour = std::uint8_t;
constexpr int most_colours = 63;

/// Whether the colouring may count on entry (j, i) wherever there is an entry (i, j).
enum class Pattern { Symmetric, Any };

/// Each row in turn takes the least colour that no neighbour has. None if there are too few colours.
std::optional<std::vector<Colour>> colour_greedily(const Sequence &sequence, Pattern pattern);

}  // namespace dpcg
