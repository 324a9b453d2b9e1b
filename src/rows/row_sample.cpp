#include "rows/row_sample.hpp"

#include <cmath>

namespace dpcg {

namespace {

/// `seen` has the offset of each entry. Both lists ascend.
double banded_share(const std::vector<Index> &seen, const std::vector<Index> &bands) {
  double all = 0, banded = 0;
  for (const Index offset : seen) {
    if (offset == 0) continue;
    ++all;
    if (std::binary_search(bands.begin(), bands.end(), offset)) ++banded;
  }
  return all > 0 ? banded / all : 1;
}

double opposed_share(const CsrView &row, Index i, double diagonal) {
  double lowest = 0, highest = 0;
  for (PetscInt k = row.start[0]; k < row.start[1]; ++k) {
    if (row.column[k] == i) continue;
    lowest = std::min(lowest, row.value[k] / diagonal);
    highest = std::max(highest, row.value[k] / diagonal);
  }
  return highest >= -lowest ? 1 : highest / -lowest;
}

}  // namespace

RowSample sample_rows(const Rows &source) {
  // An entry in a slice costs about three times one in a band. 512 rows put a share within 0.05 of the truth.
  constexpr double least_fill = 0.3;
  constexpr Index most_samples = 512;
  constexpr std::size_t most_bands = 129;
  constexpr double golden = 0.6180339887498949;  // its multiples resonate with no grid

  const Index n = source.rows.size();
  const Index samples = std::min(n, most_samples);
  std::vector<Index> list(samples);
  for (Index s = 0; s < samples; ++s)
    list[s] = samples == n ? s : static_cast<Index>(std::fmod((s + 1) * golden, 1.0) * n);
  const Csr picked = source.picked(list);
  std::vector<Index> seen;
  std::vector<double> diagonals;
  double opposed = 0;
  for (Index s = 0; s < samples; ++s) {
    const Index i = list[s];
    const CsrView row = {picked.start.data() + s, picked.column.data(), picked.value.data()};
    const std::size_t before = seen.size();
    double diagonal = 0;
    for (PetscInt k = row.start[0]; k < row.start[1]; ++k) {
      if (row.value[k] != 0) seen.push_back(static_cast<Index>(row.column[k]) - i);
      if (row.column[k] == i) diagonal = row.value[k];
    }
    if (seen.size() <= before + 1 || !std::isnormal(diagonal)) continue;
    diagonals.push_back(diagonal);
    opposed += opposed_share(row, i, diagonal);
  }

  RowSample result;
  std::sort(seen.begin(), seen.end());
  for (auto run = seen.begin(); run != seen.end();) {
    const auto end = std::upper_bound(run, seen.end(), *run);
    if (static_cast<double>(end - run) >= least_fill * samples) result.offsets.push_back(*run);
    run = end;
  }
  if (result.offsets.size() > most_bands) result.offsets.clear();
  result.banded_share = banded_share(seen, result.offsets);
  if (!diagonals.empty()) {
    const auto middle = diagonals.begin() + static_cast<std::ptrdiff_t>(diagonals.size() / 2);
    std::nth_element(diagonals.begin(), middle, diagonals.end());
    result.typical_diagonal = *middle;
    result.opposed_share = opposed / static_cast<double>(diagonals.size());
  }
  return result;
}

}  // namespace dpcg
