#include "rows/colouring.hpp"

namespace dpcg {

std::optional<std::vector<Colour>> colour_greedily(const Sequence &sequence, Pattern pattern) {
  using Set = std::uint64_t;
  constexpr Colour none = most_colours;
  std::array<Set, most_colours + 1> bit{};
  for (int c = 0; c < most_colours; ++c) bit[c] = Set{1} << c;
  std::vector<Colour> result(sequence.size(), none);
  Colour *colour = result.data();
  std::vector<Set> forbidden(pattern == Pattern::Any ? sequence.size() : 0);
  bool suffice = true;
  sequence.each(0, sequence.size(), [&](Index i, const PetscInt *begin, const PetscInt *end) DPCG_LAMBDA {
    Set taken = pattern == Pattern::Any ? forbidden[i] : 0;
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
