#include "spaces/galerkin.hpp"

#include "exec/parallel.hpp"

namespace dpcg {
namespace {

/// What a range of fine rows adds to E.
struct Contributions {
  using Regular = std::array<double, 4>;  ///< to the neighbours before a coarse cell along x, y and z; the row sum
  std::vector<Regular> regular;           ///< shifted by one, so that the label -1 has a place
  std::vector<Entry> others;
};

template <class Real>
Contributions contributions_of(const SplitRows<Real> a, const Aggregates &aggregates, Index begin, Index end) {
  // Short enough for the labels to stay in the cache from one band to the next.
  constexpr Index batch = 2048;
  const Grid &grid = aggregates.lattice->grid;
  const Index *label = aggregates.label.host();
  const Triple step = {1, grid.line, grid.plane};
  const auto axis_of = [&](Index distance) {
    return static_cast<int>(std::find(step.begin(), step.end(), distance) - step.begin());
  };
  Contributions result{std::vector<Contributions::Regular>(aggregates.count + 1), {}};
  Contributions::Regular *regular = result.regular.data() + 1;
  const auto add_any = [&](Index g, Index h, double value) __attribute__((noinline)) {
    if (value == 0) return;
    if (g < h) std::swap(g, h);
    if (h < 0) {
      regular[g][3] -= value;
    } else if (const int axis = axis_of(g - h); axis < 3) {
      regular[g][axis] += value;
    } else if (!result.others.empty() && result.others.back().row == g && result.others.back().column == h) {
      result.others.back().value += value;
    } else {
      result.others.push_back({g, h, value});
    }
  };
  for (Index from = begin; from < end; from += batch) {
    const Index to = std::min(end, from + batch);
    for (int k = 0; k < a.bands; ++k) {
      const Real *band = a.band + k * a.stride;
      const Index back = a.offset[k];
      const Index expected = step[k];
      const int axis = axis_of(expected);
      for (Index i = std::max(from, back); i < to; ++i) {
        const Index g = label[i];
        const Index h = label[i - back];
        if (g == h) continue;
        if (g - h == expected && h >= 0) {
          regular[g][axis] += band[i];
        } else {
          add_any(g, h, band[i]);
        }
      }
    }
    for (Index i = from; i < to; ++i)
      if (a.row_sum[i] != 0) regular[label[i]][3] += a.row_sum[i];
    for (Index i = from; !a.lower.empty(from, to) && i < to; ++i)
      a.lower.places(i, [&](std::size_t k) {
        if (label[i] != label[a.lower.column[k]]) add_any(label[i], label[a.lower.column[k]], a.lower.value[k]);
      });
  }
  return result;
}

}  // namespace

template <class Real>
Csr galerkin_by_bands(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                      const std::vector<double> &grounded) {
  // Each thread has all of E to itself, which more threads than this would not repay.
  constexpr int most_threads = 8;
  const Index n = aggregates.count;
  std::vector<Contributions> parts(std::min(threads_for(matrix.executor(), matrix.size()), most_threads));
  in_parts(static_cast<int>(parts.size()), matrix.size(), [&](int part, Index begin, Index end) {
    parts[part] = contributions_of(matrix.rows(Side::Host), aggregates, begin, end);
  });
  Contributions::Regular *regular = parts[0].regular.data() + 1;
  std::vector<Entry> entries;
  for (const Contributions &part : parts) {
    for (const Entry &entry : part.others)
      entries.insert(entries.end(), {entry, {entry.column, entry.row, entry.value}});
    if (&part == parts.data()) continue;
    for_each_row(matrix.executor(), n, [&](Index g) {
      for (int k = 0; k < 4; ++k) regular[g][k] += part.regular[g + 1][k];
    });
  }
  const Csr others = compress(std::move(entries), n);

  const Triple step = {1, aggregates.lattice->grid.line, aggregates.lattice->grid.plane};
  Csr rows;
  rows.reserve(n, (2 * matrix.offsets().size() + 1) * n + others.value.size());
  for (Index g = 0; g < n; ++g) {
    PetscInt next = others.start[g];
    const auto add_others_before = [&](Index column) {
      for (; next < others.start[g + 1] && others.column[next] < column; ++next)
        rows.add(others.column[next], others.value[next]);
    };
    const auto add = [&](Index column, double value) {
      if (value == 0 && column != g) return;
      add_others_before(column);
      rows.add(column, value);
    };
    for (int d = 2; d >= 0; --d) add(g - step[d], regular[g][d]);
    add(g, regular[g][3] + grounded[g]);
    for (int d = 0; d < 3; ++d)
      if (g + step[d] < n) add(g + step[d], regular[g + step[d]][d]);
    add_others_before(n);
    rows.end_row();
  }
  return rows;
}

template Csr galerkin_by_bands(const SplitMatrix<float> &, const Aggregates &, const std::vector<double> &);
template Csr galerkin_by_bands(const SplitMatrix<double> &, const Aggregates &, const std::vector<double> &);

}  // namespace dpcg
