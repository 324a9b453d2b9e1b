#include "intake/row_weights.hpp"

#include <cmath>
#include <limits>
#include <optional>

#include "kernels/rows.hpp"
#include "matrix/components.hpp"

namespace dpcg {
namespace {

RowWeights judged(const EntryPairs &pairs, const std::vector<double> &diagonal, std::vector<double> weight) {
  const std::vector<double> w = pairs.extended(weight);
  const std::vector<double> d = pairs.extended(diagonal);
  std::vector<double> column(w.size());
  double asymmetry = 0, row_deficit = 0, column_deficit = 0;
  bool one_sided = false;
  for (Index i = 0; i < pairs.size(); ++i) {
    double row = 0;
    pairs.row(i, [&](Index j, double aij, double aji) {
      const double share = std::abs(w[i] * aij - w[j] * aji) / std::min(std::abs(w[i] * d[i]), std::abs(w[j] * d[j]));
      asymmetry = std::max(asymmetry, std::isfinite(share) ? share : 1);
      one_sided = one_sided || aji == 0;
      row += aij;
      column[j] += w[i] * aij;
    });
    if (d[i] != 0) row_deficit += std::max(-1 - row / d[i], 0.0);
  }
  column = pairs.summed(std::move(column));
  for (Index i = 0; i < pairs.size(); ++i)
    if (d[i] != 0) column_deficit += std::max(-1 - column[i] / (w[i] * d[i]), 0.0);
  const Communicator &comm = pairs.layout().comm();
  const auto rows = static_cast<double>(pairs.layout().global_size());
  RowWeights result;
  result.weight = std::move(weight);
  result.asymmetry = comm.max(asymmetry);
  result.column_deficit = comm.sum(column_deficit) / rows;
  result.row_deficit = comm.sum(row_deficit) / rows;
  result.one_sided = comm.any(one_sided);
  return result;
}

/// The weights with w_i a_ij = w_j a_ji along a spanning tree: the cell volumes, if the rows were divided by them.
/// None if they span too wide a range: convection can be balanced too, but only by weights that grow exponentially.
std::optional<std::vector<double>> along_a_tree(const EntryPairs &pairs, const std::vector<double> &start) {
  constexpr double widest = 1e12;
  const auto edges = [&](Index i, auto visit) {
    pairs.row(i, [&](Index j, double aij, double aji) {
      if (aji != 0) visit(j, std::abs(aij / aji));
    });
  };
  std::vector<double> weight = find_components(pairs.layout(), pairs.halo(), edges).weight;
  const bool moderate =
      std::all_of(weight.begin(), weight.end(), [](double w) { return w < widest && w > 1 / widest; });
  if (!pairs.layout().comm().all(moderate)) return std::nullopt;
  for (Index i = 0; i < pairs.size(); ++i) weight[i] *= start[i];
  return weight;
}

/// For each row of W A, the magnitudes in its column over those in the row; one for a fixed row. If no other row needs
/// its unknown, the column counts as the least diagonal entry among those that it needs.
std::vector<double> column_over_row(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                    const std::vector<double> &weight) {
  const std::vector<double> w = pairs.extended(weight);
  const std::vector<double> d = pairs.extended(diagonal);
  std::vector<double> column(w.size());
  for (Index i = 0; i < pairs.size(); ++i)
    pairs.entries(i, [&](Index j, double aij) { column[j] += std::abs(w[i] * aij); });
  column = pairs.summed(std::move(column));
  std::vector<double> ratio(pairs.size(), 1);
  for (Index i = 0; i < pairs.size(); ++i) {
    double row = 0, least = std::numeric_limits<double>::max();
    pairs.entries(i, [&](Index j, double aij) {
      row += std::abs(w[i] * aij);
      least = std::min(least, std::abs(w[j] * d[j]));
    });
    if (row > 0) ratio[i] = (column[i] > 0 ? column[i] : least) / row;
  }
  return ratio;
}

/// The rows of ghost cells and one-sided walls come in units of their own. This gives each the size of its column.
/// The rows that are too large go first, since they make their neighbours look too small.
std::vector<double> with_odd_rows_resized(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                          std::vector<double> weight) {
  // Upwind differences and hanging faces stay within this factor.
  constexpr double odd = 4;
  std::vector<double> ratio = column_over_row(pairs, diagonal, weight);
  for (Index i = 0; i < pairs.size(); ++i)
    if (ratio[i] < 1 / odd) weight[i] *= ratio[i];
  ratio = column_over_row(pairs, diagonal, weight);
  for (Index i = 0; i < pairs.size(); ++i)
    if (ratio[i] > odd) weight[i] *= ratio[i];
  return weight;
}

}  // namespace

RowWeights symmetrising_weights(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                const std::vector<double> &start) {
  // A tree has seams where the matrix is really not symmetric, so it must do much better to be preferred.
  constexpr double clearly = 4;
  RowWeights given = judged(pairs, diagonal, start);
  // A conservative matrix is best as it is. Weights that undo its drift would leave constants far from its null space.
  const bool conservative = clearly * given.column_deficit < given.row_deficit;
  const bool unbeatable = given.one_sided && given.column_deficit <= symmetric_enough;
  if (given.asymmetry <= symmetric_enough || conservative || unbeatable) return given;
  const std::optional<std::vector<double>> balanced = along_a_tree(pairs, start);
  RowWeights of_tree = balanced ? judged(pairs, diagonal, *balanced) : given;
  if (of_tree.asymmetry <= symmetric_enough) return of_tree;
  RowWeights resized = judged(pairs, diagonal, with_odd_rows_resized(pairs, diagonal, start));
  RowWeights &best = resized.column_deficit < given.column_deficit ? resized : given;
  return std::move(clearly * of_tree.column_deficit < best.column_deficit ? of_tree : best);
}

}  // namespace dpcg
