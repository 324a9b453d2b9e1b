#include "rows/ghosts.hpp"

namespace dpcg {
namespace {

std::vector<PetscInt> number_by_sorting(std::vector<PetscInt> &values) {
  std::vector<PetscInt> distinct = values;
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (PetscInt &value : values)
    value = static_cast<PetscInt>(std::lower_bound(distinct.begin(), distinct.end(), value) - distinct.begin());
  return distinct;
}

/// For values in [first, first + span).
std::vector<PetscInt> number_by_table(std::vector<PetscInt> &values, PetscInt first, std::size_t span) {
  std::vector<Index> place(span);
  for (const PetscInt value : values) place[value - first] = 1;
  std::vector<PetscInt> distinct(std::accumulate(place.begin(), place.end(), std::size_t{0}));
  std::exclusive_scan(place.begin(), place.end(), place.begin(), 0);
  for (PetscInt &value : values) {
    distinct[place[value - first]] = value;
    value = place[value - first];
  }
  return distinct;
}

/// The compressed rows that have entries. Most have none, and are passed over many at a time.
std::vector<Index> filled_rows(const PetscInt *start, Index rows) {
  constexpr Index stride = 256;
  std::vector<Index> filled;
  for (Index first = 0, end = 0; first < rows; first = end) {
    end = first + std::min(stride, rows - first);
    for (Index i = first; start[i] < start[end]; ++i)
      if (start[i + 1] > start[i]) filled.push_back(i);
  }
  return filled;
}

}  // namespace

std::vector<PetscInt> number_distinct(std::vector<PetscInt> &values) {
  // Sorting a value costs more than so many entries of a table.
  constexpr std::size_t entries_per_value = 16;
  if (values.empty()) return {};
  const auto [least, greatest] = std::minmax_element(values.begin(), values.end());
  const auto span = static_cast<std::size_t>(*greatest - *least) + 1;
  return span < entries_per_value * values.size() ? number_by_table(values, *least, span) : number_by_sorting(values);
}

std::vector<Index> rows_with_ghosts(const RowSource &source, const Permutation *permutation) {
  constexpr std::size_t batch = 1024;
  constexpr PetscInt longest = 31;
  const PetscInt *start = source.ghost.start;
  if (start == nullptr) return {};
  const Index n = source.rows.size();
  std::vector<Index> given = filled_rows(start, n);
  if (permutation == nullptr) return given;

  std::vector<std::uint8_t> length(n);
  for (const Index i : given)
    length[stored_place(permutation, i)] = static_cast<std::uint8_t>(std::min(start[i + 1] - start[i], longest));
  std::vector<Index> ascending;
  ascending.reserve(given.size());
  for (Index p = 0; p < n; ++p)
    if (length[p] > 0) ascending.push_back(p);
  std::vector<Index> result(ascending.size());
  for (std::size_t first = 0; first < ascending.size(); first += batch) {
    const std::size_t end = std::min(first + batch, ascending.size());
    std::array<std::size_t, longest + 1> next{};
    for (std::size_t k = first; k < end; ++k) ++next[length[ascending[k]]];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), first);
    for (std::size_t k = first; k < end; ++k) result[next[length[ascending[k]]]++] = ascending[k];
  }
  return result;
}

}  // namespace dpcg
