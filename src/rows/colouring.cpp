#include "rows/colouring.hpp"

namespace dpcg {

std::optional<Colouring> colour_greedily(const Sequence &sequence, Pattern pattern) {
  constexpr Colour none = most_colours;
  std::array<ColourSet, most_colours + 1> bit{};
  for (int c = 0; c < most_colours; ++c) bit[c] = ColourSet{1} << c;
  Colouring result;
  result.of_row.assign(sequence.size(), none);
  Colour *colour = result.of_row.data();
  std::vector<ColourSet> forbidden(pattern == Pattern::Any ? sequence.size() : 0);
  bool suffice = true;
  sequence.each(0, sequence.size(), [&](Index i, const PetscInt *begin, const PetscInt *end) DPCG_LAMBDA {
    ColourSet taken = pattern == Pattern::Any ? forbidden[i] : 0;
    for (const PetscInt *j = begin; j < end; ++j) taken |= bit[colour[*j]];
    const int least = __builtin_ctzll(~taken);
    suffice = suffice && least != none;
    colour[i] = static_cast<Colour>(least);
    if (pattern == Pattern::Symmetric) return;
    for (const PetscInt *j = begin; j < end; ++j) forbidden[*j] |= bit[least];
  });
  if (!suffice) return std::nullopt;
  return result;
}

}  // namespace dpcg
