// Most blocks lie within one phase, and become aggregates as they are. The rows of the others are listed, joined into
// parts, and numbered. All passes are kernels, and give the same result on any back end and number of threads.
#include <cmath>

#include "aggregation/aggregates.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

template <class Real>
std::vector<double> band_strengths(const SplitMatrix<Real> &matrix, const Grid &grid) {
  const auto bands = static_cast<Index>(matrix.offsets().size());
  Buffer<double> strength(matrix.executor());
  strength.reserve(bands);
  BandStrengths<Real> kernel{};
  kernel.terms = kernel.begin(bands);
  kernel.matrix = matrix.rows();
  kernel.rows = grid.rows;
  kernel.strength = strength;
  matrix.executor().run(kernel, bands);
  return strength.downloaded();
}

struct BlockShape {
  Triple sides;
  double depth;    ///< see InnerResistance
  bool has_necks;  ///< see BroadAxes. They are rare in two dimensions, and on coarse levels they are weak couplings.
};

/// Blocks extend only along the axes that are strongly coupled, so stretched cells are coarsened where they are thin.
template <class Real>
BlockShape block_shape(const SplitMatrix<Real> &matrix, const Grid &grid, bool finest) {
  const std::vector<double> of_band = band_strengths(matrix, grid);
  std::array<double, 3> strength{}, nearest_strength{};
  Triple step = {1, 1, 1};
  for (std::size_t k = 0; k < of_band.size(); ++k) {
    const double total = of_band[k];
    const Triple move = grid.displacement(matrix.offsets()[k]);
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
  // From the middle of a block to its face are (side - 1) / 2 couplings, each of 1 / (2 axes) of the diagonal entry.
  // Coarse levels, with their weaker smoother and ragged parts, do best with half of that.
  const double share = finest ? 0.9 : 0.5;
  return {sides, share * (side - 1) * static_cast<double>(axes), finest && axes == 3};
}

template <class Real>
class BlockSplitter {
 public:
  BlockSplitter(const SplitMatrix<Real> &matrix, const Blocks &blocks, bool has_necks, Index *label)
      : matrix_(matrix),
        exec_(matrix.executor()),
        blocks_(blocks),
        grid_(blocks.grid()),
        has_necks_(has_necks),
        strongest_(exec_),
        firm_(exec_),
        first_(exec_),
        lists_(exec_),
        first_further_(exec_) {
    mixed_.label = label;
  }

  /// Returns the number of parts beyond one for each block.
  Index split() {
    measure();
    find_firm_axes();
    label_blocks();
    list_mixed_rows();
    find_parts();
    first_further_.reserve(blocks_.count() + 1);
    CountParts count{};
    count.mixed = mixed_;
    count.further_parts = first_further_;
    exec_.run(count, blocks_.count());
    return exec_.scan(first_further_, blocks_.count());
  }

  /// Completes the labels, and gives each of those parts its home.
  void number(Index *home) {
    NumberParts parts{};
    parts.mixed = mixed_;
    parts.blocks = blocks_.count();
    parts.first_further = first_further_;
    parts.home = home;
    exec_.run(parts, blocks_.count());
    LabelMixedRows labels{};
    labels.mixed = mixed_;
    exec_.run(labels, mixed_rows_);
  }

 private:
  void measure() {
    strongest_.reserve(matrix_.size());
    StrongestCouplings<Real> own{};
    own.matrix = matrix_.rows();
    own.strongest = strongest_;
    exec_.run(own, matrix_.size());
    GhostCouplings<Real> ghosts{};
    ghosts.rows = matrix_.boundary().view();
    ghosts.strongest = strongest_;
    exec_.run(ghosts, matrix_.boundary().rows());
  }

  /// Whether the firm axes tell all about the bands.
  bool has_plain_cells() const {
    return grid_.rows == matrix_.size() && grid_.plane % grid_.line == 0 && grid_.are_steps(matrix_.offsets());
  }

  void find_strong_axes(Index *result) {
    const SplitRows<Real> a = matrix_.rows();
    const std::vector<Index> &offsets = matrix_.offsets();
    StrongAxes<Real> axes{};
    for (int d = 0; d < 3; ++d) {
      axes.step[d] = grid_.steps()[d];
      const auto k = std::find(offsets.begin(), offsets.end(), axes.step[d]) - offsets.begin();
      if (k < a.bands) axes.band[d] = a.band + k * a.stride;
    }
    axes.rows = grid_.rows;
    axes.strongest = strongest_;
    axes.firm = result;
    exec_.run(axes, axes.rows);
  }

  void find_firm_axes() {
    const Index cells = grid_.rows;
    firm_.reserve(cells);
    if (!has_necks_ || !has_plain_cells()) {
      find_strong_axes(firm_);
      return;
    }
    Buffer<Index> strong(exec_);
    strong.frame(cells, 2 * grid_.plane);
    find_strong_axes(strong);
    BroadAxes broad{};
    broad.strong_axes = strong;
    std::copy_n(grid_.steps().begin(), 3, broad.step);
    broad.firm = firm_;
    exec_.run(broad, cells);
  }

  void label_blocks() {
    const Tiling tiling = blocks_.tiling();
    first_.reserve(blocks_.count() + 1);
    LabelBlocks labels{};
    labels.tiling = tiling;
    labels.firm = firm_;
    labels.label = mixed_.label;
    labels.mixed_rows = first_;
    // A CPU takes long lines through its registers, and a thread of a device one block.
    constexpr Index blocks_of_piece = 64;
    labels.piece = exec_.on_host() ? blocks_of_piece : 1;
    labels.pieces_of_line = (tiling.blocks[0] + labels.piece - 1) / labels.piece;
    const Index pieces = labels.pieces_of_line * tiling.blocks[1] * tiling.blocks[2];
    exec_.run_pieces(labels, pieces, tiling.rows / pieces);
  }

  void list_mixed_rows() {
    mixed_rows_ = exec_.scan(first_, blocks_.count());
    mixed_.first = first_;
    const std::array lists = {&mixed_.row, &mixed_.part, &mixed_.members, &mixed_.foster};
    lists_.reserve(lists.size() * mixed_rows_);
    for (std::size_t k = 0; k < lists.size(); ++k) *lists[k] = lists_.data() + k * mixed_rows_;
    // Each of these is first written once the other has been read for the last time.
    mixed_.owner = mixed_.part;
    mixed_.number = mixed_.foster;
    ListMixedRows list{};
    list.tiling = blocks_.tiling();
    list.mixed = mixed_;
    exec_.run(list, blocks_.count());
  }

  void find_parts() {
    SplitBlocks<Real> parts{};
    parts.matrix = matrix_.rows();
    parts.strongest = strongest_;
    parts.tiling = blocks_.tiling();
    parts.firm = has_plain_cells() ? firm_.data() : nullptr;
    parts.mixed = mixed_;
    exec_.run(parts, blocks_.count());
    ChooseFosters<Real> fosters{};
    fosters.matrix = parts.matrix;
    fosters.strongest = strongest_;
    fosters.mixed = mixed_;
    exec_.run(fosters, mixed_rows_);
    FindOwners owners{};
    owners.mixed = mixed_;
    exec_.run(owners, mixed_rows_);
  }

  const SplitMatrix<Real> &matrix_;
  Executor &exec_;
  const Blocks &blocks_;
  const Grid &grid_;
  bool has_necks_;
  Buffer<Real> strongest_;  ///< the strongest coupling of each row
  Buffer<Index> firm_;
  Buffer<Index> first_, lists_, first_further_;
  MixedRows mixed_{};
  Index mixed_rows_ = 0;
};

}  // namespace

template <class Real>
std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<Real> &matrix, const Lattice &lattice, BlockPlan plan) {
  // With fewer rows to an aggregate than this, the coarse levels would cost more than the fine one.
  constexpr double least_ratio = 3;
  // Blocks that fall into more parts than this make worse aggregates than roots do.
  constexpr double most_parts = 3;
  const Logged logged(Event::Aggregate);
  if (matrix.offsets().empty()) return std::nullopt;
  Executor &exec = matrix.executor();
  const BlockShape shape = block_shape(matrix, lattice.grid, plan.finest);
  Aggregates result(exec);
  Blocks &blocks = result.blocks.emplace(exec, lattice.grid, shape.sides);
  if (blocks.count() * least_ratio > matrix.size()) return std::nullopt;
  blocks.add_further_rows(lattice);
  BlockSplitter<Real> splitter(matrix, blocks, shape.has_necks, result.label.overwrite(matrix.size()));
  const Index further = splitter.split();
  result.count = blocks.count() + further;
  if (result.count * least_ratio > matrix.size() || result.count > most_parts * blocks.count()) return std::nullopt;
  const auto home = std::make_shared<Buffer<Index>>(exec);
  home->reserve(further);
  splitter.number(*home);
  result.lattice = Lattice{blocks.coarse_grid(), home};
  result.adaptive = true;
  result.depth = plan.resistive ? shape.depth : 0;
  return result;
}

template std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<float> &, const Lattice &, BlockPlan);
template std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<double> &, const Lattice &, BlockPlan);

}  // namespace dpcg
