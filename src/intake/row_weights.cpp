#include "intake/row_weights.hpp"

#include <cmath>
#include <limits>
#include <map>
#include <optional>

#include "kernels/rows.hpp"
#include "matrix/components.hpp"

namespace dpcg {
namespace {

/// Cheaper than any look at mirror images. False is only a doubt.
bool looks_symmetric(const EntryPairs &pairs, const std::vector<double> &weight) {
  SymmetrySketch sketch;
  for (Index i = 0; i < pairs.size(); ++i) {
    double magnitude = 0;
    pairs.entries(i, [&](Index /*j*/, double aij) { magnitude += std::abs(aij); });
    pairs.entries(i, [&](Index j, double aij) {
      if (std::abs(aij) > SymmetrySketch::negligible(magnitude))
        sketch.add(SymmetrySketch::signed_term(pairs.global(i), pairs.global(j), weight[i] * aij));
    });
  }
  return sketch.is_rounding(pairs.layout().comm());
}

/// As in RowWeights. A rank stops looking once it has found more than `enough`.
double asymmetry_of(const EntryPairs &pairs, const std::vector<double> &diagonal, const std::vector<double> &weight,
                    double enough) {
  const std::vector<double> w = pairs.extended(weight);
  const std::vector<double> d = pairs.extended(diagonal);
  double asymmetry = 0;
  for (Index i = 0; i < pairs.size() && asymmetry <= enough; ++i)
    pairs.row(i, [&](Index j, double aij, auto mirror) {
      const double difference = std::abs(w[i] * aij - w[j] * mirror());
      const double share = difference / std::min(std::abs(w[i] * d[i]), std::abs(w[j] * d[j]));
      asymmetry = std::max(asymmetry, std::isfinite(share) ? share : 1);
    });
  return pairs.layout().comm().max(asymmetry);
}

bool is_symmetric(const EntryPairs &pairs, const std::vector<double> &diagonal, const std::vector<double> &weight,
                  Scrutiny scrutiny) {
  if (scrutiny == Scrutiny::Sketch && looks_symmetric(pairs, weight)) return true;
  return asymmetry_of(pairs, diagonal, weight, symmetric_enough) <= symmetric_enough;
}

/// Whether some entry has no mirror image, so that no weights give symmetry.
bool is_one_sided(const EntryPairs &pairs) {
  bool found = false;
  for (Index i = 0; i < pairs.size() && !found; ++i)
    pairs.row(i, [&](Index /*j*/, double /*aij*/, auto mirror) { found = found || mirror() == 0; });
  return pairs.layout().comm().any(found);
}

/// How far the columns and the rows of W A sum to less than zero, relative to their diagonal entries, on average.
struct Deficits {
  double column = 0, row = 0;
  double worst_column = 0, worst_row = 0;  ///< on this rank
};

Deficits deficits_of(const EntryPairs &pairs, const std::vector<double> &diagonal, const std::vector<double> &weight) {
  const std::vector<double> column = pairs.column_totals([&](Index i, double aij) { return weight[i] * aij; });
  Deficits total;
  for (Index i = 0; i < pairs.size(); ++i) {
    if (diagonal[i] == 0) continue;
    double row = 0;
    pairs.entries(i, [&](Index /*j*/, double aij) { row += aij; });
    const double of_row = std::max(-1 - row / diagonal[i], 0.0);
    total.row += of_row;
    total.worst_row = std::max(total.worst_row, of_row);
    const double of_column = std::max(-1 - column[i] / (weight[i] * diagonal[i]), 0.0);
    total.column += of_column;
    total.worst_column = std::max(total.worst_column, of_column);
  }
  const Communicator &comm = pairs.layout().comm();
  const auto rows = static_cast<double>(pairs.layout().global_size());
  return {comm.sum(total.column) / rows, comm.sum(total.row) / rows, total.worst_column, total.worst_row};
}

/// Whether two paths of one or two entries lead from row i to the same row, and the ratios of mirror entries along them
/// differ by more than rounding. No scaling of rows or columns changes that.
bool circulates_at(const EntryPairs &pairs, const std::vector<double> &diagonal, Index i) {
  struct Path {
    double ratio = 1;
    double weakest = 1;  ///< of its entries, as a share of the diagonal
  };
  std::map<Index, Path> first_path;
  bool differs = false;
  const auto extend = [&](Index from, const Path &path) {
    pairs.row(from, [&](Index j, double aij, auto mirror) {
      if (j >= pairs.size() || mirror() == 0) return;
      const Path longer{path.ratio * aij / mirror(), std::min(path.weakest, std::abs(aij / diagonal[from]))};
      const Path &other = first_path.try_emplace(j, longer).first->second;
      const double gap = std::abs(longer.ratio / other.ratio - 1);
      differs = differs || gap * std::min(longer.weakest, other.weakest) > symmetric_enough;
    });
  };
  extend(i, Path());
  const std::map<Index, Path> neighbours = first_path;
  for (const auto &[j, path] : neighbours) extend(j, path);
  return differs;
}

/// By a sample of this rank's rows, so false is only a doubt.
bool circulates(const EntryPairs &pairs, const std::vector<double> &diagonal) {
  constexpr std::int64_t stride = 1009;  // a prime, which no side of a grid divides
  for (std::int64_t i = 0; i < pairs.size(); i += stride)
    if (circulates_at(pairs, diagonal, static_cast<Index>(i))) return true;
  return false;
}

/// For each row of W A, the magnitudes in its column over those in the row; one for a fixed row. If no other row needs
/// its unknown, the column counts as the least diagonal entry among those that it needs.
std::vector<double> column_over_row(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                    const std::vector<double> &weight) {
  const std::vector<double> w = pairs.extended(weight);
  const std::vector<double> d = pairs.extended(diagonal);
  const std::vector<double> column = pairs.column_totals([&](Index i, double aij) { return std::abs(w[i] * aij); });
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

std::optional<std::vector<double>> weights_along_a_tree(const EntryPairs &pairs, const std::vector<double> &start) {
  constexpr double widest = 1e12;
  const auto edges = [&](Index i, auto visit) {
    pairs.row(i, [&](Index j, double aij, auto mirror) {
      visit(j, [&] {
        const double aji = mirror();
        return aji != 0 ? std::abs(aij / aji) : 0;
      });
    });
  };
  std::vector<double> weight = find_components(pairs.layout(), pairs.halo(), edges).weight;
  const bool moderate =
      std::all_of(weight.begin(), weight.end(), [](double w) { return w < widest && w > 1 / widest; });
  if (!pairs.layout().comm().all(moderate)) return std::nullopt;
  for (Index i = 0; i < pairs.size(); ++i) weight[i] *= start[i];
  return weight;
}

RowWeights symmetrising_weights(const EntryPairs &pairs, const std::vector<double> &diagonal,
                                const std::vector<double> &start, Scrutiny scrutiny) {
  // A tree has seams where the matrix is really not symmetric, so it must do much better to be preferred.
  constexpr double clearly = 4;
  const auto without_symmetry = [&](const std::vector<double> &weight) {
    const double asymmetry = asymmetry_of(pairs, diagonal, weight, std::numeric_limits<double>::infinity());
    return RowWeights{weight, asymmetry > symmetric_enough ? asymmetry : 0};
  };
  if (is_symmetric(pairs, diagonal, start, scrutiny)) return {start, 0};

  // A conservative matrix is best as it is. Weights that undo its drift would leave constants far from its null space.
  const Deficits given = deficits_of(pairs, diagonal, start);
  const bool conservative = clearly * given.column < given.row;
  if (conservative) {
    const Communicator &comm = pairs.layout().comm();
    RowWeights result = without_symmetry(start);
    const bool may_be_drift = given.worst_column <= assembly_rounding && given.worst_row < deficit_at_a_jump;
    result.has_drift = comm.all(may_be_drift) && comm.any(circulates(pairs, diagonal));
    return result;
  }
  if (given.column <= symmetric_enough && is_one_sided(pairs)) return without_symmetry(start);

  std::optional<std::vector<double>> of_tree = weights_along_a_tree(pairs, start);
  if (of_tree && is_symmetric(pairs, diagonal, *of_tree, scrutiny)) return {std::move(*of_tree), 0};

  const std::vector<double> resized = with_odd_rows_resized(pairs, diagonal, start);
  const double resized_deficit = deficits_of(pairs, diagonal, resized).column;
  if (of_tree && clearly * deficits_of(pairs, diagonal, *of_tree).column < std::min(resized_deficit, given.column))
    return without_symmetry(*of_tree);
  return without_symmetry(resized_deficit < given.column ? resized : start);
}

}  // namespace dpcg
