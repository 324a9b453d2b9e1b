#include "aggregation/watershed.hpp"

#include <cmath>
#include <limits>
#include <map>

#include "kernels/disjoint_sets.hpp"

namespace dpcg {
namespace {

/// A barrier conducts at least 2^7 times less than the best conductors on both its sides. Weaker ones leave a flow
/// that the usual tolerances resolve.
constexpr int barrier_octaves = 7;

/// A row whose sum is more than this share of its diagonal entry holds its value by a penalty.
constexpr double pinned_share = 0.999;

struct Coupling {
  Index row, column;
};

/// The couplings within the rank by their binary exponent, strongest first. Those between a row that a penalty holds
/// and a free one are left out, so that each kind balances by itself.
template <class Real>
std::map<int, std::vector<Coupling>, std::greater<>> couplings_by_octave(const SplitMatrix<Real> &matrix) {
  const SplitRows<Real> a = matrix.rows(Side::Host);
  const auto is_pinned = [&](Index i) { return a.row_sum[i] * a.inverse_diagonal[i] > pinned_share; };
  std::map<int, std::vector<Coupling>, std::greater<>> octaves;
  for (Index i = 0; i < matrix.size(); ++i) {
    const auto add = [&](Index j, Real value) {
      if (is_pinned(i) == is_pinned(j)) octaves[std::ilogb(value)].push_back({i, j});
    };
    if (matrix.symmetric()) {
      a.lower_entries(i, add);
    } else {
      a.entries(i, add);
    }
  }
  return octaves;
}

/// A watershed: regions grow from the strongest couplings downwards, and two stay apart if they meet far below the
/// peaks of both. That finds a barrier whose edges are smeared over many cells too. Returns the range in octaves.
template <class Real>
int label_regions(const SplitMatrix<Real> &matrix, Aggregates &result) {
  constexpr int none = std::numeric_limits<int>::min();
  const Index n = matrix.size();
  const auto octaves = couplings_by_octave(matrix);
  std::vector<Index> parent(n);
  std::vector<int> peak(n, none);
  std::iota(parent.begin(), parent.end(), 0);
  // The peak of a region may lie on another rank.
  matrix.boundary().each([&](Index i, Index /*ghost*/, Real value) { peak[i] = std::max(peak[i], std::ilogb(value)); });
  DisjointSets sets(parent.data());
  for (const auto &[octave, couplings] : octaves)
    for (const Coupling &coupling : couplings) {
      const Index one = sets.shortened_root(coupling.row);
      const Index other = sets.shortened_root(coupling.column);
      if (one == other || std::min(peak[one], peak[other]) >= octave + barrier_octaves) continue;
      peak[sets.join(one, other)] = std::max({peak[one], peak[other], octave});
    }

  result.label.reserve(n);
  Index *label = result.label.host();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  std::vector<bool> coupled(n);
  matrix.boundary().each([&](Index i, Index /*ghost*/, Real /*value*/) { coupled[i] = true; });
  for (Index i = 0; i < n; ++i) {
    a.entries(i, [&](Index /*j*/, Real /*value*/) { coupled[i] = true; });
    if (parent[i] != i) {
      label[i] = label[parent[i]];
    } else {
      label[i] = coupled[i] ? result.count++ : -1;
    }
  }
  double highest = octaves.empty() ? none : octaves.begin()->first;
  double lowest = octaves.empty() ? -highest : octaves.rbegin()->first;
  matrix.boundary().each(
      [&](Index /*i*/, Index /*ghost*/, Real value) { lowest = std::min<double>(lowest, std::ilogb(value)); });
  return static_cast<int>(std::max(matrix.comm().max(highest) - matrix.comm().min(lowest), 0.0));
}

}  // namespace

template <class Real>
std::optional<Aggregates> aggregate_in_regions(const SplitMatrix<Real> &matrix) {
  Aggregates result(matrix.executor());
  if (label_regions(matrix, result) < barrier_octaves) return std::nullopt;
  return result;
}

template std::optional<Aggregates> aggregate_in_regions(const SplitMatrix<float> &);
template std::optional<Aggregates> aggregate_in_regions(const SplitMatrix<double> &);

}  // namespace dpcg
