#include <cmath>

#include "deflation/aggregates.hpp"
#include "deflation/forest.hpp"
#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// A coupling joins two rows if it has at least this share of the strongest coupling of either.
const double strong_share = tune("THETA", 0.1);

/// The lattice cut into blocks.
class Tiling {
 public:
  Tiling(const Grid &grid, const Triple &side) : grid_(grid), extent_(grid.extent()) {
    for (int d = 0; d < 3; ++d) {
      count_[d] = std::max((extent_[d] + side[d] / 2) / side[d], 1);
      for (Index c = 0; c < extent_[d]; ++c)
        of_[d].push_back(static_cast<Index>(static_cast<std::int64_t>(c) * count_[d] / extent_[d]));
    }
  }

  Index blocks() const { return count_[0] * count_[1] * count_[2]; }
  Grid coarse_grid() const { return {count_[0], count_[0] * count_[1], 0, blocks(), true}; }

  /// Layers of blocks along the last axis that has several: no two share a row.
  Index layers() const { return count_[2] > 1 || extent_[2] > 1 ? count_[2] : count_[1]; }
  Index first_row(Index layer) const {
    const int axis = extent_[2] > 1 ? 2 : 1;
    const std::int64_t cell = std::lower_bound(of_[axis].begin(), of_[axis].end(), layer) - of_[axis].begin();
    return static_cast<Index>(
        std::clamp<std::int64_t>(cell * (axis == 2 ? grid_.plane : grid_.line) - grid_.shift, 0, grid_.rows));
  }
  void number(Index begin, Index end, Index *block) const {
    for (Index i = begin; i < end;) {
      const Triple cell = grid_.cell(i);
      const Index base = (of_[2][cell[2]] * count_[1] + of_[1][cell[1]]) * count_[0];
      const Index length = std::min({end - i, grid_.line - cell[0], grid_.plane - cell[1] * grid_.line - cell[0]});
      for (Index x = 0; x < length; ++x) block[i + x] = base + of_[0][cell[0] + x];
      i += length;
    }
  }

 private:
  Grid grid_;
  Triple extent_, count_{};
  std::array<std::vector<Index>, 3> of_;
};

/// Blocks extend only along the axes that are strongly coupled, so stretched cells are coarsened where they are thin.
template <class Real>
Triple block_sides(const SymmetricMatrix<Real> &matrix, const Grid &grid, bool finest) {
  constexpr Index samples = 509;
  const SymmetricRows<Real> a = matrix.rows(Side::Host);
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
      if (d == 0 && move[1] == 0 && move[2] == 0 && total > nearest_strength[d])
        nearest_strength[d] = total, step[d] = std::abs(move[d]);
    }
  }
  const double strongest = *std::max_element(strength.begin(), strength.end());
  const auto axes = std::count_if(strength.begin(), strength.end(), [&](double s) { return s >= 0.3 * strongest; });
  const Index side = axes == 1 ? 4 : finest ? (axes == 2 ? tune("F2",3) : tune("F3",3)) : axes == 2 ? tune("C2",3) : tune("C3",2);
  Triple sides{};
  for (int d = 0; d < 3; ++d) sides[d] = strength[d] >= 0.3 * strongest ? side * step[d] : 1;
  return sides;
}

template <class Real>
class BlockSplitter {
 public:
  BlockSplitter(const SymmetricMatrix<Real> &matrix, const Lattice &lattice, const Tiling &tiling, Index *label)
      : matrix_(matrix),
        a_(matrix.rows(Side::Host)),
        lattice_(lattice),
        tiling_(tiling),
        n_(matrix.size()),
        parent_(label),
        block_(new Index[n_]),
        members_(new Index[n_]),
        strongest_(new Real[n_]) {}

  /// Makes `parent_` the root of each row's component.
  void split() {
    const int parts = std::min(threads_for(matrix_.executor(), n_), tiling_.layers());
    in_parts(threads_for(matrix_.executor(), n_), n_, [&](int /*part*/, Index begin, Index end) { measure(begin, end); });
    matrix_.boundary().each([&](Index i, Index /*ghost*/, Real value) { strongest_[i] = std::max(strongest_[i], -value); });
    in_parts(parts, tiling_.layers(), [&](int /*part*/, Index begin, Index end) {
      tiling_.number(tiling_.first_row(begin), tiling_.first_row(end), block_.get());
    });
    const Index regular = lattice_.grid.rows;
    for (Index i = regular; i < n_; ++i) block_[i] = block_[lattice_.home[i - regular]];
    in_parts(parts, tiling_.layers(),
             [&](int /*part*/, Index begin, Index end) { join(tiling_.first_row(begin), tiling_.first_row(end)); });
    join(regular, n_);
    std::fill_n(members_.get(), n_, 0);
    for (Index i = 0; i < n_; ++i) {
      const Index root = parent_[i] = parent_[parent_[i]];
      if (root == i) roots_.push_back(i);
      ++members_[root];
    }
  }

  /// Turns the roots into labels. The largest component of a block takes the block's place in the coarse grid.
  void number(Aggregates &result) {
    adopt_single_rows();
    std::vector<Index> largest(tiling_.blocks(), -1);
    for (const Index root : roots_)
      if (Index &best = largest[block_[root]]; members_[root] > 0 && (best < 0 || members_[root] > members_[best]))
        best = root;
    Lattice coarse{tiling_.coarse_grid(), {}};
    result.count = tiling_.blocks();
    Index *label_of = members_.get();
    for (const Index root : roots_) {
      if (members_[root] == 0) {
        label_of[root] = -1;
      } else if (largest[block_[root]] == root) {
        label_of[root] = block_[root];
      } else {
        label_of[root] = result.count++;
        coarse.home.push_back(block_[root]);
      }
    }
    for_each_row(matrix_.executor(), n_, [&](Index i) { parent_[i] = label_of[parent_[i]]; });
    result.lattice = std::move(coarse);
  }

 private:
  void measure(Index begin, Index end) {
    constexpr Index batch = 1024;
    for (Index from = begin; from < end; from += batch) {
      const Index to = std::min(end, from + batch);
      Real *strongest = strongest_.get();
      std::fill(strongest + from, strongest + to, Real{0});
      for (int k = 0; k < a_.bands; ++k) {
        const Real *below = a_.band + k * a_.stride, *above = below + a_.offset[k];
#pragma omp simd
        for (Index i = from; i < to; ++i) strongest[i] = std::max(strongest[i], -std::min(below[i], above[i]));
      }
      for (const Slices<Real> &slices : {a_.lower, a_.upper})
        for (Index i = from; slices.start != nullptr && i < to; ++i)
          slices.places(i, [&](std::size_t k) { strongest[i] = std::max(strongest[i], -slices.value[k]); });
    }
  }

  void join(Index begin, Index end) {
    const SymmetricRows<Real> a = a_;
    const Index *block = block_.get();
    const Real *strongest = strongest_.get(), share = static_cast<Real>(strong_share);
    Forest forest(parent_);
    for (Index i = begin; i < end; ++i) {
      Index root = parent_[i] = i;
      a.lower_entries(i, [&](Index j, Real value) DPCG_LAMBDA {
        if (block[j] == block[i] && -value >= share * std::max(strongest[i], strongest[j])) root = forest.join(root, j);
      });
    }
  }

  /// A row left alone joins its strongest neighbour. That is always safe, since it cannot become a bridge between two
  /// components, and it keeps the slivers of an interface from clogging the coarse levels.
  void adopt_single_rows() {
    for (const Index i : roots_) {
      if (members_[i] != 1) continue;
      Index best = -1;
      Real strength = strongest_[i] / 2;
      a_.entries(i, [&](Index j, Real value) {
        if (-value > strength && members_[parent_[j]] > 0) best = j, strength = -value;
      });
      if (needs_no_aggregate(a_, i)) {
        members_[i] = 0;
      } else if (best >= 0) {
        members_[i] = 0;
        ++members_[parent_[i] = parent_[best]];
      }
    }
  }

  const SymmetricMatrix<Real> &matrix_;
  SymmetricRows<Real> a_;
  const Lattice &lattice_;
  const Tiling &tiling_;
  Index n_, *parent_;
  std::unique_ptr<Index[]> block_, members_;  // `members_` counts the rows of each root
  std::unique_ptr<Real[]> strongest_;
  std::vector<Index> roots_;
};

}  // namespace

template <class Real>
bool aggregate_in_blocks(const SymmetricMatrix<Real> &matrix, const Lattice &lattice, bool finest, Aggregates &result) {
  // With fewer rows to an aggregate than this, the coarse levels would cost more than the fine one.
  const double least_ratio = tune("RATIO", 3);
  const Logged logged(Event::Aggregate);
  if (matrix.offsets().empty()) return false;
  const Tiling tiling(lattice.grid, block_sides(matrix, lattice.grid, finest));
  if (tiling.blocks() * least_ratio > matrix.size()) return false;
  result.label.shape(matrix.size());
  BlockSplitter<Real> splitter(matrix, lattice, tiling, result.label.host());
  splitter.split();
  splitter.number(result);
  return result.count * least_ratio <= matrix.size();
}

template bool aggregate_in_blocks(const SymmetricMatrix<float> &, const Lattice &, bool, Aggregates &);
template bool aggregate_in_blocks(const SymmetricMatrix<double> &, const Lattice &, bool, Aggregates &);

}  // namespace dpcg
