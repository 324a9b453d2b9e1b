// Nearly all couplings lead to the block before a row's own along an axis. A kernel adds those up in registers, and the
// host lists the few others.
#include "exec/parallel.hpp"
#include "spaces/galerkin.hpp"

namespace dpcg {
namespace {

/// What an aggregate has of E: its couplings to those before it along x, y and z, and its row sum.
template <class Real>
using Stencil = std::array<Real, 4>;

/// What irregular rows add to the lower triangle of E, with row sums on the diagonal.
template <class Real>
class IrregularLinks {
 public:
  IrregularLinks(const SplitMatrix<Real> &matrix, const Aggregates &aggregates)
      : a_(matrix.rows(Side::Host)),
        inner_(inner_resistance(matrix, aggregates, Side::Host)),
        sealed_(matrix.sealed()) {}

  /// For a row that is soon to be added.
  void prefetch(Index i) const {
    __builtin_prefetch(inner_.label + i);
    __builtin_prefetch(inner_.inverse_diagonal + i);
    for (int k = 0; k < a_.bands; ++k) __builtin_prefetch(a_.band + k * a_.stride + i);
  }
  /// Its sum and its entries in the bands.
  void add_row(Index i) {
    const Index g = inner_.label[i];
    if (!sealed_ && g >= 0 && a_.row_sum[i] != 0) add(g, g, inner_.row_sum(Row{i}, a_.row_sum[i]));
    for (int k = 0; k < a_.bands; ++k)
      if (const Real a = a_.band[k * a_.stride + i]; a != 0 && inner_.label[i - a_.offset[k]] != g)
        add_coupling(i, i - a_.offset[k], a);
  }
  void add_slices(Index begin, Index end) {
    if (begin == end || a_.lower.empty(begin, end)) return;
    for (Index i = begin; i < end; ++i)
      a_.lower.entries(i, [&](Index j, Real a) {
        if (inner_.label[j] != inner_.label[i]) add_coupling(i, j, a);
      });
  }

  std::vector<Entry> entries;

 private:
  /// Between two labels.
  __attribute__((noinline)) void add_coupling(Index i, Index j, Real a) {
    const Index g = std::max(inner_.label[i], inner_.label[j]);
    const Index h = std::min(inner_.label[i], inner_.label[j]);
    const Real value = inner_.coupling(Row{i}, i - j, a);
    add(g, h < 0 ? g : h, h < 0 ? -value : value);
  }
  /// The same two aggregates often meet again within a few rows.
  DPCG_INLINE void add(Index g, Index h, Real value) {
    std::size_t &place = recent_[(static_cast<std::size_t>(g) * 31 + h) % recent_.size()];
    if (place >= entries.size() || entries[place].row != g || entries[place].column != h) {
      place = entries.size();
      entries.push_back({g, h, 0});
    }
    entries[place].value += value;
  }

  const SplitRows<Real> a_;
  const InnerResistance<Real> inner_;
  bool sealed_;
  std::array<std::size_t, 1024> recent_{};  ///< places in `entries`
};

/// Runs SumPillars, and hands its results to the host.
template <class Real>
class Pillars {
 public:
  Pillars(const SplitMatrix<Real> &matrix, const Aggregates &aggregates)
      : tiling_(aggregates.blocks->tiling(Side::Host)),
        width_(Tiling::padded(tiling_.line)),
        sums_(matrix.executor()),
        irregular_(matrix.executor()) {
    const Grid &grid = aggregates.blocks->grid();
    const Grid &coarse = aggregates.lattice->grid;
    const SplitRows<Real> a = matrix.rows();
    const Index count = lines() * width_;
    Real *sum = sums_.overwrite(static_cast<std::size_t>(a.bands + (matrix.sealed() ? 0 : 1)) * count);
    SumPillars<Real> kernel{};
    kernel.tiling = aggregates.blocks->tiling();
    kernel.widest = matrix.offsets().back();
    kernel.inner = inner_resistance(matrix, aggregates, Side::Executor);
    for (int k = 0; k < a.bands; ++k, sum += count) {
      const Triple move = grid.displacement(matrix.offsets()[k]);
      const int axis = move[2] != 0 ? 2 : move[1] != 0 ? 1 : 0;
      kernel.band[k] = {a.band + k * a.stride, matrix.offsets()[k], 1 << axis, coarse.steps()[axis], sum};
      // An axis of one block has the step of another.
      slot_.push_back(coarse.axis_of(coarse.steps()[axis]));
    }
    if (!matrix.sealed()) {
      kernel.row_sum = a.row_sum;
      kernel.grounded = sum;
      slot_.push_back(3);
    }
    kernel.irregular = irregular_.overwrite(count);
    matrix.executor().run_pieces(kernel, count, std::max(grid.rows / count, 1));
    sums_.fetch();
    irregular_.fetch();
  }

  /// Of blocks.
  Index lines() const { return tiling_.blocks[1] * tiling_.blocks[2]; }

  /// Adds the sums of a line of blocks.
  void add_sums(Index line, Stencil<Real> *stencils) const {
    const Index first_block = line * tiling_.blocks[0];
    const Index *edge = tiling_.edge[0];
    for (std::size_t k = 0; k < slot_.size(); ++k) {
      const Real *sum = sums_.host() + (k * lines() + line) * width_;
      const int slot = slot_[k];
      for (Index b = 0; b < tiling_.blocks[0]; ++b) {
        const Real *first = sum + edge[b];
        const Real *last = sum + edge[b + 1];
        const bool is_usual = last - first == 3;
        stencils[first_block + b][slot] +=
            is_usual ? first[0] + first[1] + first[2] : std::accumulate(first, last, Real{0});
      }
    }
  }
  /// Calls visit(i) for its irregular rows.
  template <class Visit>
  void each_irregular(Index line, Visit visit) const {
    std::array<Index, SumPillars<Real>::most_cells> origin{};
    std::size_t cells = 0;
    tiling_.each_stretch(line * tiling_.blocks[0], 1, [&](Tiling::Stretch part) { origin.at(cells++) = part.origin; });
    const Index *irregular = irregular_.host() + line * width_;
    for (Index x = 0; x < tiling_.line; ++x)
      for (Index bits = irregular[x]; bits != 0; bits &= bits - 1) visit(origin[lowest_bit(bits)] + x);
  }

 private:
  Tiling tiling_;
  Index width_;
  Mirrored<Real> sums_;    ///< one array after the other
  std::vector<int> slot_;  ///< of each in a Stencil
  Mirrored<Index> irregular_;
};

/// Merges the stencil of each coarse row with its other entries.
template <class Real>
Csr coarse_stencils(const Stencil<Real> *regular, const Csr &others, const Grid &grid,
                    const std::vector<double> &grounded) {
  const auto n = static_cast<Index>(grounded.size());
  const Triple step = grid.steps();
  Csr rows;
  rows.start.resize(n + 1);
  rows.column.resize(std::size_t{grid.plane < n ? 7U : 5U} * n + others.value.size() + 1);
  rows.value.resize(rows.column.size());
  PetscInt *column = rows.column.data();
  double *value = rows.value.data();
  PetscInt count = 0;
  for (Index g = 0; g < n; ++g) {
    PetscInt next = others.start[g];
    const PetscInt last = others.start[g + 1];
    const auto add_others_before = [&](Index h) DPCG_LAMBDA {
      for (; next < last && others.column[next] < h; ++next, ++count) {
        column[count] = others.column[next];
        value[count] = others.value[next];
      }
    };
    const auto add = [&](Index h, double a) DPCG_LAMBDA {
      if (a == 0 && h != g) return;
      add_others_before(h);
      column[count] = h;
      value[count] = a;
      ++count;
    };
#pragma GCC unroll 3
    for (int d = 2; d >= 0; --d) add(g - step[d], regular[g][d]);
    add(g, regular[g][3] + grounded[g]);
#pragma GCC unroll 3
    for (int d = 0; d < 3; ++d)
      if (g + step[d] < n) add(g + step[d], regular[g + step[d]][d]);
    add_others_before(n);
    rows.start[g + 1] = count;
  }
  rows.column.resize(count);
  rows.value.resize(count);
  return rows;
}

}  // namespace

template <class Real>
Csr galerkin_by_bands(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                      const std::vector<double> &grounded) {
  const Executor &exec = matrix.executor();
  const Grid &coarse = aggregates.lattice->grid;
  std::vector<Stencil<Real>> stencils(aggregates.count);
  std::vector<IrregularLinks<Real>> parts(threads_for(exec, matrix.size()), {matrix, aggregates});
  const auto count = static_cast<int>(parts.size());
  {
    const Pillars<Real> pillars(matrix, aggregates);
    in_parts(exec, count, pillars.lines(), [&](int part, Index begin, Index end) {
      std::vector<Index> rows;
      for (Index line = begin; line < end; ++line) {
        pillars.each_irregular(line, [&](Index i) {
          parts[part].prefetch(i);
          rows.push_back(i);
        });
        pillars.add_sums(line, stencils.data());
        for (const Index i : rows) parts[part].add_row(i);
        rows.clear();
      }
    });
  }
  in_parts(exec, count, matrix.size(), [&](int part, Index begin, Index end) {
    for (Index i = std::max(begin, aggregates.blocks->grid().rows); i < end; ++i) parts[part].add_row(i);
    parts[part].add_slices(begin, end);
  });

  std::vector<Entry> others;
  for (const IrregularLinks<Real> &part : parts)
    for (const Entry &entry : part.entries) {
      const int slot = entry.row == entry.column ? 3 : coarse.axis_of(static_cast<Index>(entry.row - entry.column));
      if (slot >= 0) stencils[entry.row][slot] += static_cast<Real>(entry.value);
      if (slot < 0) others.insert(others.end(), {entry, {entry.column, entry.row, entry.value}});
    }
  return coarse_stencils(stencils.data(), compress(std::move(others), aggregates.count), coarse, grounded);
}

template Csr galerkin_by_bands(const SplitMatrix<float> &, const Aggregates &, const std::vector<double> &);
template Csr galerkin_by_bands(const SplitMatrix<double> &, const Aggregates &, const std::vector<double> &);

}  // namespace dpcg
