#include "rows/row_sample.hpp"

#include <array>
#include <cmath>
#include <map>

namespace dpcg {

namespace {

struct Band {
  Index offset;
  std::size_t entries;
};

/// The offsets that occur at least so often, ascending. A mesh has thousands that do not. Counts by their remainders
/// rule out most of those, and only the rest are counted one by one.
std::vector<Band> frequent_offsets(const std::vector<Index> &seen, double least) {
  constexpr std::uint32_t classes = 1021;
  const auto class_of = [](Index offset) { return static_cast<std::uint32_t>(offset) % classes; };
  std::array<std::size_t, classes> of_class{};
  for (const Index offset : seen) ++of_class[class_of(offset)];
  std::map<Index, std::size_t> count;
  std::array<std::pair<const Index, std::size_t> *, classes> last_counted{};
  for (const Index offset : seen) {
    if (static_cast<double>(of_class[class_of(offset)]) < least) continue;
    auto *&last = last_counted[class_of(offset)];
    if (last == nullptr || last->first != offset) last = &*count.try_emplace(offset).first;
    ++last->second;
  }
  std::vector<Band> bands;
  for (const auto &[offset, entries] : count)
    if (static_cast<double>(entries) >= least) bands.push_back({offset, entries});
  return bands;
}

double opposed_share(const CsrView &row, Index i, double diagonal) {
  double lowest = 0, highest = 0;
  for (PetscInt k = row.start[0]; k < row.start[1]; ++k) {
    if (row.column[k] == i) continue;
    const double entry = diagonal > 0 ? row.value[k] : -row.value[k];
    lowest = std::min(lowest, entry);
    highest = std::max(highest, entry);
  }
  return highest >= -lowest ? 1 : highest / -lowest;
}

}  // namespace

std::vector<Index> sampled_rows(Index rows) {
  constexpr Index most_samples = 512;            // they put a share within 0.05 of the truth
  constexpr double golden = 0.6180339887498949;  // its multiples resonate with no grid
  const Index samples = std::min(rows, most_samples);
  std::vector<Index> list(samples);
  for (Index s = 0; s < samples; ++s) {
    const double multiple = (s + 1) * golden;
    list[s] = samples == rows ? s : static_cast<Index>((multiple - static_cast<Index>(multiple)) * rows);
  }
  return list;
}

RowSample sample_rows(const Rows &source) {
  constexpr double least_fill = 0.3;  // an entry in a slice costs about three times one in a band
  constexpr std::size_t most_bands = 129;
  constexpr Index most_neighbours = 8;

  const std::vector<Index> list = sampled_rows(source.rows.size());
  const auto samples = static_cast<Index>(list.size());
  const Csr picked = source.picked(list);
  std::vector<Index> seen;
  seen.reserve(picked.column.size());
  std::vector<double> diagonals;
  diagonals.reserve(samples);
  double opposed = 0;
  RowSample result;
  for (Index s = 0; s < samples; ++s) {
    const Index i = list[s];
    const CsrView row = {picked.start.data() + s, picked.column.data(), picked.value.data()};
    const std::size_t before = seen.size();
    double diagonal = 0;
    for (PetscInt k = row.start[0]; k < row.start[1]; ++k) {
      if (row.value[k] != 0) seen.push_back(static_cast<Index>(row.column[k]) - i);
      if (row.column[k] == i) diagonal = row.value[k];
    }
    const auto neighbours = static_cast<Index>(seen.size() - before) - (diagonal != 0 ? 1 : 0) + source.ghost_count(i);
    if (neighbours > 0) result.coupled_share += 1.0 / samples;
    result.neighbours += std::min(neighbours, most_neighbours) / static_cast<double>(samples);
    if (seen.size() <= before + 1 || !std::isnormal(diagonal)) continue;
    diagonals.push_back(diagonal);
    opposed += opposed_share(row, i, diagonal);
  }

  std::vector<Band> bands = frequent_offsets(seen, least_fill * samples);
  if (bands.size() > most_bands) bands.clear();
  std::size_t banded = 0;
  for (const Band &band : bands) {
    result.offsets.push_back(band.offset);
    if (band.offset != 0) banded += band.entries;
  }
  const std::size_t all = seen.size() - std::count(seen.begin(), seen.end(), 0);
  if (all > 0) result.banded_share = static_cast<double>(banded) / static_cast<double>(all);
  if (!diagonals.empty()) {
    const auto middle = diagonals.begin() + static_cast<std::ptrdiff_t>(diagonals.size() / 2);
    std::nth_element(diagonals.begin(), middle, diagonals.end());
    result.typical_diagonal = *middle;
    result.opposed_share = opposed / static_cast<double>(diagonals.size());
  }
  return result;
}

}  // namespace dpcg
