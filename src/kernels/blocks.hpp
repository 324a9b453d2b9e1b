// The passes that cut a grid into blocks, and split those where couplings are weak: see block_aggregation.cpp.
#pragma once

#include "kernels/disjoint_sets.hpp"
#include "kernels/rows.hpp"

namespace dpcg {

/// A grid cut into blocks of nearly equal size, and the further rows that have their homes in its cells.
struct Tiling {
  Index line, plane, shift, rows;  ///< as in Grid
  Index cells[3], blocks[3];       ///< along each axis
  const Index *edge[3];            ///< the first cell of each block along each axis
  /// For each cell along x: twice its block along x, plus one unless it is the first of that. It is padded with -1.
  const Index *column;
  const Index *extra_start;  ///< for each block, where its further rows are listed; null if there are none
  const Index *extra;        ///< counted from `rows`

  /// The length of a line in whole packs.
  static DPCG_INLINE Index padded(Index cells) { return rounded_up(cells, widest_pack); }
  DPCG_INLINE Index block_of(Index row) const {
    const Index number = shift + row;
    const Index within = number % plane;
    return (along(2, number / plane) * blocks[1] + along(1, within / line)) * blocks[0] + along(0, within % line);
  }
  DPCG_INLINE Index extra_rows(Index block) const {
    return extra_start != nullptr ? extra_start[block + 1] - extra_start[block] : 0;
  }
  /// The cells of one line that lie in some blocks.
  struct Stretch {
    Index origin;      ///< the row of the line's first cell, which may not be there
    Index begin, end;  ///< along x
    Index axes;        ///< bit d says that the blocks also hold the line before it along axis d
  };
  /// Calls visit(stretch) in ascending order, for `count` blocks that follow each other along x.
  template <class Visit>
  DPCG_INLINE void each_stretch(Index block, Index count, Visit visit) const {
    const Index *xs = edge[0] + block % blocks[0];
    const Index *ys = edge[1] + block / blocks[0] % blocks[1];
    const Index *zs = edge[2] + block / blocks[0] / blocks[1];
    const Index x_begin = xs[0], x_end = xs[count], y_begin = ys[0], y_end = ys[1], z_begin = zs[0], z_end = zs[1];
    for (Index z = z_begin; z < z_end; ++z) {
      for (Index y = y_begin; y < y_end; ++y) {
        const Index origin = z * plane + y * line - shift;
        const Index end = smaller_of(smaller_of(x_end, plane - y * line), rows - origin);
        visit(Stretch{origin, larger_of(x_begin, -origin), end, (y > y_begin ? 2 : 0) + (z > z_begin ? 4 : 0)});
      }
    }
  }
  /// Calls visit(i) for all rows of a block in ascending order.
  template <class Visit>
  DPCG_INLINE void each_row(Index block, Visit visit) const {
    each_stretch(block, 1, [&](Stretch part) DPCG_LAMBDA {
      for (Index x = part.begin; x < part.end; ++x) visit(part.origin + x);
    });
    for (Index k = 0; k < extra_rows(block); ++k) visit(rows + extra[extra_start[block] + k]);
  }

 private:
  DPCG_INLINE Index along(int axis, Index cell) const {
    return static_cast<Index>(static_cast<std::int64_t>(cell) * blocks[axis] / cells[axis]);
  }
};

/// For each band, the sum of its shares -a_ij / d_i in a sample of the rows.
template <class Real>
struct BandStrengths : SegmentedKernel<double> {
  static constexpr Index samples = 509;
  SplitRows<Real> matrix;
  Index rows;
  double *strength;
  DPCG_INLINE std::size_t begin(Index band) const { return static_cast<std::size_t>(band) * samples; }
  DPCG_INLINE double term(Index band, std::size_t k) const {
    const std::size_t i = (k - begin(band)) * 2654435761U % rows;
    return -matrix.band[band * matrix.stride + i] * matrix.inverse_diagonal[i];
  }
  DPCG_INLINE void finish(Index band, double sum) const { strength[band] = sum; }
};

/// The block that each further row has its home in.
struct HomeBlocks : ScalarKernel<> {
  Tiling tiling;
  const Index *home;
  Index *block;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const { block[k] = tiling.block_of(home[k]); }
};

/// strongest_i = the greatest -a_ij in the rank's own block.
template <class Real>
struct StrongestCouplings : PackedKernel<Real> {
  SplitRows<Real> matrix;
  Real *strongest;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    Lanes<At, Real> lowest{};
    matrix.each_value(i, [&](auto a) DPCG_LAMBDA { lowest = smaller_of(lowest, a); });
    i.store(strongest, -lowest);
  }
};

/// Takes the columns of other ranks into that.
template <class Real>
struct GhostCouplings : ScalarKernel<> {
  BoundaryRows<Real> rows;
  Real *strongest;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    Real &own = strongest[rows.row[b]];
    rows.entries(b, [&](Index /*ghost*/, Real a) DPCG_LAMBDA { own = larger_of(own, -a); });
  }
};

/// A coupling joins two rows if it has more than this share of the strongest coupling of either.
/// Of 0.05, 0.1 and 0.2, the last gave the fewest iterations on rough fields and as few on two phases.
constexpr double strong_share = 0.2;

/// Bit d of firm_i says that a strong coupling joins cell i to the one before it along axis d.
template <class Real>
struct StrongAxes : PackedKernel<Real> {
  const Real *band[3];  ///< null for an axis that has none
  Index step[3], rows;
  const Real *strongest;
  Index *firm;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(firm, At::template to<Index>(is_strong(i, 0) + 2 * is_strong(i, 1) + 4 * is_strong(i, 2)));
  }

 private:
  template <class At>
  DPCG_INLINE Lanes<At, Real> is_strong(At i, int axis) const {
    const Lanes<At, Real> no{};
    if (band[axis] == nullptr) return no;
    const auto bar = static_cast<Real>(strong_share) * larger_of(i(strongest), i.within(strongest, -step[axis], rows));
    return -i(band[axis]) > bar ? no + 1 : no;
  }
};

/// Where two bubbles just touch, a strong coupling is still a poor path between them, and must not lie within an
/// aggregate. So of the StrongAxes, those stay firm that are a side of enough squares of strong couplings. A strand of
/// single cells has no squares, and stays firm too.
struct BroadAxes : PackedKernel<Index> {
  static constexpr Index least_squares = 2;  ///< of four. With 1 or 3, a dense swarm took 12 or 13 iterations for 10.
  const Index *strong_axes;                  ///< with margins of zeros
  Index step[3];
  Index *firm;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Index> * /*sum*/) const {
    i.store(firm, holds<0>(i) + 2 * holds<1>(i) + 4 * holds<2>(i));
  }

 private:
  /// 1 if cell i + shift is strongly coupled to the one before it along the axis, and else 0.
  template <class At>
  DPCG_INLINE Lanes<At, Index> strong(At i, Index shift, int axis) const {
    return (i(strong_axes, shift) >> axis) & 1;
  }
  template <class At>
  DPCG_INLINE Lanes<At, Index> squares(At i, int axis, int across) const {
    const Index back = -step[axis];
    const Index side = step[across];
    return (strong(i, 0, across) & strong(i, back, across) & strong(i, -side, axis)) +
           (strong(i, side, across) & strong(i, side + back, across) & strong(i, side, axis));
  }
  template <class At>
  DPCG_INLINE Lanes<At, Index> couplings(At i, Index shift) const {
    const auto along = [&](int axis)
                           DPCG_LAMBDA { return strong(i, shift, axis) + strong(i, shift + step[axis], axis); };
    return along(0) + along(1) + along(2);
  }
  template <int Axis, class At>
  DPCG_INLINE Lanes<At, Index> holds(At i) const {
    const auto is_broad = squares(i, Axis, (Axis + 1) % 3) + squares(i, Axis, (Axis + 2) % 3) >= least_squares;
    const auto is_strand = larger_of(couplings(i, 0), couplings(i, -step[Axis])) <= 2;
    return strong(i, 0, Axis) & (is_broad | is_strand);
  }
};

/// Labels each cell with its block. A block is whole if it has no further rows, and each of its cells is firmly coupled
/// to those before it. Any other is mixed, and its rows are counted.
struct LabelBlocks : ScalarKernel<> {
  Tiling tiling;
  Index piece, pieces_of_line;  ///< a position is so many blocks along x
  const Index *firm;
  Index *label, *mixed_rows;
  DPCG_INLINE void operator()(Index position, double * /*sum*/) const {
    const Index first_of_line = position / pieces_of_line * tiling.blocks[0];
    const Index begin = first_of_line + position % pieces_of_line * piece;
    const Index end = smaller_of(begin + piece, first_of_line + tiling.blocks[0]);
    for (Index block = begin; block < end; ++block) mixed_rows[block] = tiling.extra_rows(block);
    tiling.each_stretch(begin, end - begin,
                        [&](Tiling::Stretch part) DPCG_LAMBDA { label_cells(part, first_of_line); });
    for (Index block = begin; block < end; ++block)
      if (mixed_rows[block] > 0) mixed_rows[block] = rows_of(block);
  }

 private:
  DPCG_INLINE void label_cells(Tiling::Stretch part, Index first_of_line) const {
    const Index *column = tiling.column;
    Index *own = label + part.origin;
    const auto weak_at = [&](Index x) DPCG_LAMBDA { return ~firm[part.origin + x] & (part.axes | (column[x] & 1)); };
    Index weak = 0;
    DPCG_SIMD_SETTING(weak)
    for (Index x = part.begin; x < part.end; ++x) weak |= weak_at(x);
    for (Index x = part.begin; weak != 0 && x < part.end; ++x)
      mixed_rows[first_of_line + (column[x] >> 1)] |= weak_at(x);
    DPCG_SIMD
    for (Index x = part.begin; x < part.end; ++x) own[x] = first_of_line + (column[x] >> 1);
  }
  DPCG_INLINE Index rows_of(Index block) const {
    Index rows = tiling.extra_rows(block);
    tiling.each_stretch(block, 1,
                        [&](Tiling::Stretch part) DPCG_LAMBDA { rows += larger_of(part.end - part.begin, 0); });
    return rows;
  }
};

/// The rows of the mixed blocks, block by block. All its arrays but `first` and `label` go by the place in that list.
///
/// Until the parts have their numbers, a label is -1 for no aggregate, the number of a whole block, or an encoded
/// place.
struct MixedRows {
  const Index *first;  ///< the first place of each block
  Index *label;
  Index *row;
  Index *part;     ///< the place of the row that stands for its part
  Index *members;  ///< of that part, for the row that stands for it; else zero
  Index *foster;   ///< the label that it follows, which may be its own
  Index *owner;    ///< the label at which that ends
  Index *number;   ///< of the aggregate, for a row that is its own owner

  /// This also decodes. A place that comes out negative was none.
  static DPCG_INLINE Index encoded(Index place) { return -2 - place; }
};

struct ListMixedRows : ScalarKernel<> {
  Tiling tiling;
  MixedRows mixed;
  DPCG_INLINE void operator()(Index block, double * /*sum*/) const {
    Index k = mixed.first[block];
    if (k == mixed.first[block + 1]) return;
    tiling.each_row(block, [&](Index i) DPCG_LAMBDA {
      mixed.row[k] = i;
      mixed.label[i] = MixedRows::encoded(k);
      ++k;
    });
  }
};

/// The cells of a block of at most 64, as the bits of a word, and the firm couplings between them.
class BlockBits {
 public:
  using Bits = std::uint64_t;

  DPCG_INLINE BlockBits(const Tiling &tiling, Index block, const Index *firm) {
    const Index *xs = tiling.edge[0] + block % tiling.blocks[0];
    const Index *ys = tiling.edge[1] + block / tiling.blocks[0] % tiling.blocks[1];
    line_ = xs[1] - xs[0];
    plane_ = line_ * (ys[1] - ys[0]);
    Index first = -xs[0];
    tiling.each_stretch(block, 1, [&](Tiling::Stretch part) DPCG_LAMBDA {
      for (Index x = part.begin; x < part.end; ++x) {
        const Bits axes = firm[part.origin + x] & (part.axes | (x > xs[0] ? 1 : 0));
        cells |= Bits{1} << (first + x);
        along_x_ |= (axes & 1) << (first + x);
        along_y_ |= (axes >> 1 & 1) << (first + x);
        along_z_ |= (axes >> 2) << (first + x);
      }
      first += line_;
    });
  }

  /// The cells that firm couplings join to these.
  DPCG_INLINE Bits flooded(Bits part) const {
    for (Bits before = 0; part != before;) {
      before = part;
      part = spread(part, along_x_, 1);
      part = spread(part, along_y_, line_);
      part = spread(part, along_z_, plane_);
    }
    return part & cells;
  }

  Bits cells = 0;

 private:
  static DPCG_INLINE Bits spread(Bits part, Bits coupled, Index step) {
    part |= part << step & coupled;
    return part | (part & coupled) >> step;
  }

  Index line_, plane_;
  Bits along_x_ = 0, along_y_ = 0, along_z_ = 0;  ///< the cells that are coupled to the one before them
};

/// Finds the parts of a block that strong couplings join.
template <class Real>
struct SplitBlocks : ScalarKernel<> {
  Tiling tiling;
  SplitRows<Real> matrix;
  const Real *strongest;
  const Index *firm;  ///< if not null, the rows are a grid of whole lines whose steps are the bands
  MixedRows mixed;
  DPCG_INLINE void operator()(Index block, double * /*sum*/) const {
    const Index begin = mixed.first[block];
    const Index end = mixed.first[block + 1];
    if (begin == end) return;
    if (firm != nullptr) join_cells(block, begin);
    if (firm == nullptr || matrix.lower.start != nullptr) join_entries(begin, end);
    for (Index k = begin; k < end; ++k) {
      mixed.part[k] = mixed.part[mixed.part[k]];
      mixed.members[k] = 0;
      ++mixed.members[mixed.part[k]];
    }
  }

 private:
  DPCG_INLINE void join_cells(Index block, Index begin) const {
    using Bits = BlockBits::Bits;
    const BlockBits bits(tiling, block, firm);
    const int missing = lowest_bit(bits.cells);  // a rank may begin within the block
    for (Bits left = bits.cells; left != 0;) {
      const Index root = begin + lowest_bit(left) - missing;
      Bits joined = bits.flooded(left & (~left + 1));
      left &= ~joined;
      for (; joined != 0; joined &= joined - 1) mixed.part[begin + lowest_bit(joined) - missing] = root;
    }
  }
  DPCG_INLINE void join_entries(Index begin, Index end) const {
    DisjointSets sets(mixed.part);
    for (Index k = begin; k < end; ++k) {
      const Index i = mixed.row[k];
      if (firm == nullptr) mixed.part[k] = k;
      Index root = sets.root(k);
      const auto join_if_strong = [&](Index j, Real a) DPCG_LAMBDA {
        if (!(-a > static_cast<Real>(strong_share) * larger_of(strongest[i], strongest[j]))) return;
        const Index other = MixedRows::encoded(mixed.label[j]);
        if (other >= begin && other < end) root = sets.join(root, other);
      };
      if (firm == nullptr) {
        matrix.lower_entries(i, join_if_strong);
      } else {
        matrix.lower.entries(i, join_if_strong);
      }
    }
  }
};

/// A row left alone follows its strongest neighbour. That is always safe, since it cannot become a bridge between two
/// parts, and it keeps the slivers of an interface from clogging the coarse levels.
template <class Real>
struct ChooseFosters : ScalarKernel<> {
  SplitRows<Real> matrix;
  const Real *strongest;
  MixedRows mixed;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const {
    mixed.foster[k] = mixed.members[k] == 1 ? foster_of(k) : MixedRows::encoded(mixed.part[k]);
  }

 private:
  DPCG_INLINE bool is_dropped(Index k) const {
    return k >= 0 && mixed.members[k] == 1 && needs_no_aggregate(matrix, mixed.row[k]);
  }
  DPCG_INLINE Index foster_of(Index k) const {
    if (is_dropped(k)) return -1;
    Index best = MixedRows::encoded(k);
    Real strength = strongest[mixed.row[k]] / 2;
    matrix.entries(mixed.row[k], [&](Index j, Real a) DPCG_LAMBDA {
      // Of equal neighbours, one that is not alone ends the chain soonest.
      const Index place = MixedRows::encoded(mixed.label[j]);
      const Real pull = place >= 0 && mixed.members[place] == 1 ? -a : static_cast<Real>(1.01) * -a;
      if (!(pull > strength) || is_dropped(place)) return;
      best = mixed.label[j];
      strength = pull;
    });
    return best;
  }
};

/// Follows the fosters to their end. Of two rows that follow each other, the first is the owner. A row that finds no
/// end soon, as in a ring of equal couplings, stays alone.
struct FindOwners : ScalarKernel<> {
  MixedRows mixed;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const {
    constexpr int most_steps = 8;
    Index label = MixedRows::encoded(k);
    for (int step = 0; step < most_steps && !is_end(label); ++step) label = mixed.foster[MixedRows::encoded(label)];
    mixed.owner[k] = is_end(label) ? label : MixedRows::encoded(k);
  }

 private:
  DPCG_INLINE bool is_end(Index label) const {
    const Index here = MixedRows::encoded(label);
    if (here < 0) return true;
    const Index next = MixedRows::encoded(mixed.foster[here]);
    return next >= here && mixed.foster[next] == label;
  }
};

/// The largest part of a block takes the block's number. The others are counted, and get the number -1.
struct CountParts : ScalarKernel<> {
  MixedRows mixed;
  Index *further_parts;
  DPCG_INLINE void operator()(Index block, double * /*sum*/) const {
    Index parts = 0;
    Index largest = -1;
    for (Index k = mixed.first[block], end = mixed.first[block + 1]; k < end; ++k) {
      if (mixed.owner[k] != MixedRows::encoded(k)) continue;
      ++parts;
      mixed.number[k] = -1;
      if (largest < 0 || mixed.members[k] > mixed.members[largest]) largest = k;
    }
    if (parts > 0) mixed.number[largest] = block;
    further_parts[block] = larger_of(parts - 1, 0);
  }
};

/// Those others follow the coarse grid, and have their homes in it.
struct NumberParts : ScalarKernel<> {
  MixedRows mixed;
  Index blocks;
  const Index *first_further;
  Index *home;
  DPCG_INLINE void operator()(Index block, double * /*sum*/) const {
    Index next = first_further[block];
    for (Index k = mixed.first[block]; next < first_further[block + 1]; ++k) {
      if (mixed.owner[k] != MixedRows::encoded(k) || mixed.number[k] >= 0) continue;
      mixed.number[k] = blocks + next;
      home[next] = block;
      ++next;
    }
  }
};

struct LabelMixedRows : ScalarKernel<> {
  MixedRows mixed;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const {
    const Index place = MixedRows::encoded(mixed.owner[k]);
    mixed.label[mixed.row[k]] = place >= 0 ? mixed.number[place] : mixed.owner[k];
  }
};

}  // namespace dpcg
