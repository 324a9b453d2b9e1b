#include <cmath>

#include "aggregation/aggregates.hpp"
#include "aggregation/disjoint_sets.hpp"
#include "aggregation/tiling.hpp"
#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// A coupling joins two rows if it has at least this share of the strongest coupling of either.
/// Of 0.05, 0.1 and 0.2, the last gave the fewest iterations on rough fields and as few on two phases.
constexpr double strong_share = 0.2;

/// Blocks extend only along the axes that are strongly coupled, so stretched cells are coarsened where they are thin.
template <class Real>
Triple block_sides(const SplitMatrix<Real> &matrix, const Grid &grid, bool finest) {
  constexpr Index samples = 509;
  const SplitRows<Real> a = matrix.rows(Side::Host);
  std::array<double, 3> strength{}, nearest_strength{};
  Triple step = {1, 1, 1};
  for (int k = 0; k < a.bands; ++k) {
    double total = 0;
    for (Index s = 0; s < samples; ++s) {
      const auto i = static_cast<Index>((std::int64_t{s} * 2654435761) % grid.rows);
      total -= a.band[k * a.stride + i] * a.inverse_diagonal[i];
    }
    const Triple move = grid.displacement(a.offset[k]);
    for (int d = 0; d < 3; ++d) {
      if (move[d] != 0) strength[d] += total;
      // With several unknowns in a cell, the neighbour along x is several rows away.
      if (d == 0 && move[1] == 0 && move[2] == 0 && total > nearest_strength[d]) {
        nearest_strength[d] = total;
        step[d] = std::abs(move[d]);
      }
    }
  }
  const double strongest = *std::max_element(strength.begin(), strength.end());
  const auto axes = std::count_if(strength.begin(), strength.end(), [&](double s) { return s >= 0.3 * strongest; });
  // Sides of 2 and 3 tie on the finest level, where 3 needs less memory, and 4 is slower. Below it, cubes of 3 cost
  // more iterations than they save. A coarse level must have under a third of the rows.
  // Without symmetry, squares of 3 below the finest level cost a fifth more iterations than squares of 2.
  const bool wide = finest || (axes == 2 && matrix.symmetric());
  Index side = wide ? 3 : 2;
  if (axes == 1) side = 4;
  Triple sides{};
  for (int d = 0; d < 3; ++d) sides[d] = strength[d] >= 0.3 * strongest ? side * step[d] : 1;
  return sides;
}

/// Most blocks lie within one phase. A vectorised pass finds them, and they become aggregates as they are. The rows of
/// the other blocks are listed as "mixed" and joined one by one.
template <class Real>
class BlockSplitter {
 public:
  BlockSplitter(const SplitMatrix<Real> &matrix, const Lattice &lattice, const Tiling &tiling, Index *label)
      : matrix_(matrix),
        a_(matrix.rows(Side::Host)),
        lattice_(lattice),
        tiling_(tiling),
        label_(label),
        strongest_(new Real[matrix.size()]),
        is_mixed_(tiling.blocks()) {}

  void split(Aggregates &result) {
    const Index n = matrix_.size();
    const Index regular = lattice_.grid.rows;
    const int threads = threads_for(matrix_.executor(), n);
    const int parts = std::min(threads, tiling_.layers());
    in_parts(threads, n, [&](int /*part*/, Index begin, Index end) { measure(begin, end); });
    matrix_.boundary().each(
        [&](Index i, Index /*ghost*/, Real value) { strongest_[i] = std::max(strongest_[i], -value); });
    for (const Index home : lattice_.home) is_mixed_[tiling_.block_of(home)] = 1;

    std::vector<std::vector<Mixed>> lists(parts);
    in_parts(parts, tiling_.layers(), [&](int part, Index begin, Index end) {
      find_mixed_blocks(tiling_.first_row(begin), tiling_.first_row(end));
      lists[part] = label_rows(tiling_.first_row(begin), tiling_.first_row(end));
    });
    std::vector<Index> first{0};
    for (const auto &list : lists) {
      mixed_.insert(mixed_.end(), list.begin(), list.end());
      first.push_back(static_cast<Index>(mixed_.size()));
    }
    for (Index i = regular; i < n; ++i) mixed_.push_back({i, tiling_.block_of(lattice_.home[i - regular])});
    const auto count = static_cast<Index>(mixed_.size());
    for_each_row(matrix_.executor(), count, [&](Index k) { label_[mixed_[k].row] = encoded(k); });

    parent_.resize(count);
    in_parts(parts, parts, [&](int part, Index /*begin*/, Index /*end*/) { join(first[part], first[part + 1]); });
    join(first.back(), count);
    members_.assign(count, 0);
    for (Index k = 0; k < count; ++k) adopt(k, parent_[parent_[k]]);
    number(result);
  }

 private:
  struct Mixed {
    Index row, block;
  };
  /// Until it has its aggregate, a mixed row's label is its encoded place in the list. This also decodes.
  static Index encoded(Index k) { return -2 - k; }

  void adopt(Index k, Index root) {
    parent_[k] = root;
    ++members_[root];
  }

  void measure(Index begin, Index end) {
    constexpr Index batch = 1024;
    Real *strongest = strongest_.get();
    for (Index from = begin; from < end; from += batch) {
      const Index to = std::min(end, from + batch);
      std::fill(strongest + from, strongest + to, Real{0});
      for (int k = 0; k < a_.bands; ++k) {
        const Real *below = a_.band + k * a_.stride;
        const Real *above = a_.upper_band + k * a_.stride + a_.offset[k];
#pragma omp simd
        for (Index i = from; i < to; ++i) strongest[i] = larger_of(strongest[i], larger_of(-below[i], -above[i]));
      }
      for (const Slices<Real> &slices : {a_.lower, a_.upper})
        for (Index i = from; !slices.empty(from, to) && i < to; ++i)
          slices.places(i, [&](std::size_t k) { strongest[i] = larger_of(strongest[i], -slices.value[k]); });
    }
  }
  static bool is_strong(Real value, Real of_row, Real of_column) {
    return -value > static_cast<Real>(strong_share) * larger_of(of_row, of_column);
  }

  /// A block is whole if each of its cells is strongly coupled to those before it in the block, along every axis.
  void find_mixed_blocks(Index begin, Index end) {
    const Triple step = {1, lattice_.grid.line, lattice_.grid.plane};
    const std::vector<Index> &offsets = matrix_.offsets();
    const Real *strongest = strongest_.get();
    std::vector<Index> weak(lattice_.grid.line), inner(lattice_.grid.line), all(lattice_.grid.line, 1);
    for (Index x = 0; x < lattice_.grid.line; ++x) inner[x] = tiling_.continues(0, x) ? 1 : 0;
    tiling_.each_line(begin, end, [&](Index first, Index length, const Triple &cell, Index block) {
      Index *flag = weak.data();
      Index any = 0;
      std::fill_n(flag, length, 0);
      for (int d = 0; d < 3; ++d) {
        if (d > 0 && !tiling_.continues(d, cell[d])) continue;
        const Index *counts = (d == 0 ? inner : all).data() + cell[0];
        const auto k = static_cast<std::size_t>(std::find(offsets.begin(), offsets.end(), step[d]) - offsets.begin());
        const Index uncoupled = k == offsets.size() ? length : std::clamp(step[d] - first, 0, length);
        for (Index x = 0; x < uncoupled; ++x) {
          flag[x] |= counts[x];
          any |= flag[x];
        }
        if (uncoupled == length) continue;
        const Real *band = a_.band + k * a_.stride + first;
        const Real *own = strongest + first;
        const Index back = step[d];
#pragma omp simd reduction(| : any)
        for (Index x = uncoupled; x < length; ++x) {
          flag[x] |= counts[x] & (is_strong(band[x], own[x], own[x - back]) ? 0 : 1);
          any |= flag[x];
        }
      }
      for (Index x = 0; any != 0 && x < length; ++x)
        if (flag[x] != 0) is_mixed_[block + tiling_.along(0)[cell[0] + x]] = 1;
    });
  }

  /// Labels each row with its block, and returns the mixed ones.
  std::vector<Mixed> label_rows(Index begin, Index end) const {
    std::vector<Mixed> list;
    tiling_.each_line(begin, end, [&](Index first, Index length, const Triple &cell, Index block) {
      const Index *along = tiling_.along(0) + cell[0];
      Index *label = label_ + first;
#pragma omp simd
      for (Index x = 0; x < length; ++x) label[x] = block + along[x];
      if (std::memchr(&is_mixed_[label[0]], 1, label[length - 1] - label[0] + 1) == nullptr) return;
      for (Index x = 0; x < length; ++x)
        if (is_mixed_[label[x]] != 0) list.push_back({first + x, label[x]});
    });
    return list;
  }

  void join(Index begin, Index end) {
    DisjointSets sets(parent_.data());
    for (Index k = begin; k < end; ++k) {
      const Index i = mixed_[k].row;
      parent_[k] = k;
      Index root = k;
      a_.lower_entries(i, [&](Index j, Real value) DPCG_LAMBDA {
        const Index other = encoded(label_[j]);
        if (other >= 0 && mixed_[other].block == mixed_[k].block && is_strong(value, strongest_[i], strongest_[j]))
          root = sets.join(root, other);
      });
    }
  }

  /// A row left alone joins its strongest neighbour. That is always safe, since it cannot become a bridge between two
  /// components, and it keeps the slivers of an interface from clogging the coarse levels. Returns the neighbour's
  /// label, or -1.
  Index foster_parent(Index k) const {
    const Index i = mixed_[k].row;
    Index best = -1;
    Real strength = strongest_[i] / 2;
    a_.entries(i, [&](Index j, Real value) {
      const Index other = encoded(label_[j]);
      if (-value > strength && (other < 0 || members_[parent_[other]] > 0)) {
        best = label_[j];
        strength = -value;
      }
    });
    return best;
  }

  /// The largest component of a block takes the block's place in the coarse grid; the others follow that grid.
  void number(Aggregates &result) {
    const auto count = static_cast<Index>(mixed_.size());
    std::vector<Index> label_of(count, -1), largest(tiling_.blocks(), -1);
    for (Index k = 0; k < count; ++k) {
      if (members_[k] != 1) continue;
      const bool dropped = needs_no_aggregate(a_, mixed_[k].row);
      const Index foster = dropped ? -1 : foster_parent(k);
      if (dropped || foster != -1) members_[k] = 0;
      if (foster >= 0) label_of[k] = foster;
      if (foster < -1) adopt(k, parent_[encoded(foster)]);
    }
    for (Index k = 0; k < count; ++k)
      if (Index &best = largest[mixed_[k].block]; members_[k] > 0 && (best < 0 || members_[k] > members_[best]))
        best = k;
    Lattice coarse{tiling_.coarse_grid(), {}};
    result.count = tiling_.blocks();
    for (Index k = 0; k < count; ++k) {
      if (members_[k] == 0) continue;
      const bool regular = largest[mixed_[k].block] == k;
      label_of[k] = regular ? mixed_[k].block : result.count++;
      if (!regular) coarse.home.push_back(mixed_[k].block);
    }
    for_each_row(matrix_.executor(), count, [&](Index k) { label_[mixed_[k].row] = label_of[parent_[k]]; });
    result.lattice = std::move(coarse);
  }

  const SplitMatrix<Real> &matrix_;
  SplitRows<Real> a_;
  const Lattice &lattice_;
  const Tiling &tiling_;
  Index *label_;
  std::unique_ptr<Real[]> strongest_;  ///< the strongest coupling of each row
  std::vector<char> is_mixed_;         ///< for each block
  std::vector<Mixed> mixed_;
  std::vector<Index> parent_, members_;  ///< by place in `mixed_`; only a root has members
};

}  // namespace

template <class Real>
std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<Real> &matrix, const Lattice &lattice, bool finest) {
  // With fewer rows to an aggregate than this, the coarse levels would cost more than the fine one.
  constexpr double least_ratio = 3;
  // Blocks that fall into more parts than this make worse aggregates than roots do.
  constexpr double most_parts = 3;
  const Logged logged(Event::Aggregate);
  if (matrix.offsets().empty()) return std::nullopt;
  const Tiling tiling(lattice.grid, block_sides(matrix, lattice.grid, finest));
  if (tiling.blocks() * least_ratio > matrix.size()) return std::nullopt;
  Aggregates result(matrix.executor());
  result.label.reserve(matrix.size());
  BlockSplitter<Real>(matrix, lattice, tiling, result.label.host()).split(result);
  if (result.count * least_ratio > matrix.size() || result.count > most_parts * tiling.blocks()) return std::nullopt;
  return result;
}

template std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<float> &, const Lattice &, bool);
template std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<double> &, const Lattice &, bool);

}  // namespace dpcg
