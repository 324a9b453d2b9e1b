// Nearly all couplings lead to the aggregate before a row's own along an axis. Those of a row make one register with
// its row sum, which is added to that of its aggregate. The few others are listed.
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "cpu/pack.hpp"
#include "exec/parallel.hpp"
#include "spaces/galerkin.hpp"

namespace dpcg {
namespace {

/// What a range of fine rows adds to E.
template <class Real>
struct Contributions {
  using Regular = std::array<Real, 4>;  ///< to the neighbours before a coarse cell along x, y and z; the row sum
  std::vector<Regular> regular;         ///< shifted by one, so that the label -1 has a place
  std::vector<Entry> others;
};

template <class Real>
class BandReader {
 public:
  BandReader(const SplitMatrix<Real> &matrix, const Aggregates &aggregates, Contributions<Real> &result)
      : a_(matrix.rows(Side::Host)),
        inner_(inner_resistance(matrix, aggregates, Side::Host)),
        label_(aggregates.label.host()),
        step_{1, aggregates.lattice->grid.line, aggregates.lattice->grid.plane},
        others_(result.others) {
    result.regular.resize(aggregates.count + 1);
    regular_ = result.regular.data() + 1;
  }

  void read(Index begin, Index end) {
    const Index first_pack = std::clamp(a_.offset[a_.bands - 1], begin, end);
    const Index last_pack = end - (end - first_pack) % lanes;
    read_rows(begin, first_pack);
    if (a_.bands == 1) read_packs<1>(first_pack, last_pack);
    if (a_.bands == 2) read_packs<2>(first_pack, last_pack);
    if (a_.bands == 3) read_packs<3>(first_pack, last_pack);
    read_rows(last_pack, end);
    if (begin < end && !a_.lower.empty(begin, end)) read_slices(begin, end);
  }

 private:
  static constexpr int lanes = 4;
  using At = Pack<lanes>;
  using Values = Lanes<At, Real>;
  using Labels = Lanes<At, Index>;

  int axis_of(Index distance) const {
    return static_cast<int>(std::find(step_.begin(), step_.end(), distance) - step_.begin());
  }

  __attribute__((noinline)) void add_coupling(Index i, Index j, Real a) {
    const Index g = std::max(label_[i], label_[j]);
    const Index h = std::min(label_[i], label_[j]);
    if (a == 0 || g == h) return;
    const Real value = inner_.coupling(a, i, j);
    if (h < 0) {
      regular_[g][3] -= value;
    } else if (const int axis = axis_of(g - h); axis < 3) {
      regular_[g][axis] += value;
    } else {
      add_other(g, h, value);
    }
  }
  /// The same two aggregates often meet again within a few rows.
  void add_other(Index g, Index h, Real value) {
    std::size_t &place = recent_[(static_cast<std::size_t>(g) * 31 + h) % recent_.size()];
    if (place >= others_.size() || others_[place].row != g || others_[place].column != h) {
      place = others_.size();
      others_.push_back({g, h, 0});
    }
    others_[place].value += value;
  }

  void read_rows(Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      regular_[label_[i]][3] += inner_.row_sum(a_.row_sum[i], i);
      for (int k = 0; k < a_.bands && a_.offset[k] <= i; ++k)
        add_coupling(i, i - a_.offset[k], a_.band[k * a_.stride + i]);
    }
  }
  void read_slices(Index begin, Index end) {
    for (Index i = begin; i < end; ++i) a_.lower.entries(i, [&](Index j, Real a) { add_coupling(i, j, a); });
  }

  /// What the loop over the packs needs of a band, ready for registers.
  struct Band {
    const Real *value;
    const Index *label_before;
    Index back;
    Labels step;
  };
  Band band(int k) const {
    const Index back = a_.offset[k];
    // An axis of one block has the step of another, and no regular coupling.
    const Index step = axis_of(step_[k]) == k ? step_[k] : std::numeric_limits<Index>::max();
    return {a_.band + k * a_.stride, label_ - back, back, Labels{} + step};
  }

  /// The regular couplings in a band. It adds the others.
  DPCG_INLINE Values couplings(At i, const Band &band, Labels own, const InnerResistance<Real> &inner) {
    const Labels other = i(band.label_before, 0);
    const Labels same = own == other;
    if (all_of(same)) return Values{};
    const Labels regular = (own - other == band.step) & (other > -1);
    if (__builtin_expect(!all_of(same | regular), 0)) add_irregular(i.index, band, same | regular);
    const Values a = i(band.value) * At::template to<Real>(regular & 1);
    return InnerResistance<Real>::in_series(a,
                                            inner.path(i, band.back) + inner.path(At{i.index - band.back}, -band.back));
  }
  __attribute__((noinline)) void add_irregular(Index first, const Band &band, Labels done) {
    for (int lane = 0; lane < lanes; ++lane)
      if (done[lane] == 0) add_coupling(first + lane, first + lane - band.back, band.value[first + lane]);
  }
  static DPCG_INLINE bool all_of(Labels mask) {
#ifdef __SSE__
    return _mm_movemask_ps(reinterpret_cast<__m128>(mask)) == 15;
#else
    return (mask[0] & mask[1] & mask[2] & mask[3]) != 0;
#endif
  }

  template <int Count>
  __attribute__((noinline)) void read_packs(Index begin, Index end) {
    std::array<Band, Count> bands{};
    for (int k = 0; k < Count; ++k) bands[k] = band(k);
    const Index *label = label_;
    const Real *row_sum = a_.row_sum;
    const InnerResistance<Real> inner = inner_;
    auto *regular = regular_;
    for (Index first = begin; first < end; first += lanes) {
      const At i{first};
      const Labels own = i(label);
      std::array<Values, 4> terms{};
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) terms[k] = couplings(i, bands[k], own, inner);
      if (const Values sum = i(row_sum); !all_of(At::template to<Index>(sum == 0)))
        terms[3] = -InnerResistance<Real>::in_series(-sum, inner.depth * i(inner.inverse_diagonal));
      const std::array<Values, lanes> of_row = At::template transposed<Real>(terms[0], terms[1], terms[2], terms[3]);
#pragma GCC unroll 4
      for (int lane = 0; lane < lanes; ++lane) {
        Real *total = regular[label[first + lane]].data();
        At{0}.store(total, At::load(total) + of_row[lane]);
      }
    }
  }

  const SplitRows<Real> a_;
  const InnerResistance<Real> inner_;
  const Index *label_;
  Triple step_;
  typename Contributions<Real>::Regular *regular_;
  std::vector<Entry> &others_;
  std::array<std::size_t, 1024> recent_{};  ///< places in `others_`
};

/// Merges the stencil of each coarse row with its other entries.
template <class Real>
Csr coarse_stencils(const std::array<Real, 4> *regular, const Csr &others, const Grid &grid,
                    const std::vector<double> &grounded) {
  const auto n = static_cast<Index>(grounded.size());
  const Triple step = {1, grid.line, grid.plane};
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
  // Each thread has all of E to itself, which more threads than this would not repay.
  constexpr int most_threads = 8;
  const Index n = aggregates.count;
  std::vector<Contributions<Real>> parts(std::min(threads_for(matrix.executor(), matrix.size()), most_threads));
  in_parts(matrix.executor(), static_cast<int>(parts.size()), matrix.size(), [&](int part, Index begin, Index end) {
    BandReader<Real>(matrix, aggregates, parts[part]).read(begin, end);
  });
  std::array<Real, 4> *regular = parts[0].regular.data() + 1;
  std::vector<Entry> entries;
  for (const Contributions<Real> &part : parts) {
    for (const Entry &entry : part.others)
      entries.insert(entries.end(), {entry, {entry.column, entry.row, entry.value}});
    if (&part == parts.data()) continue;
    for_each_row(matrix.executor(), n, [&](Index g) {
      for (int k = 0; k < 4; ++k) regular[g][k] += part.regular[g + 1][k];
    });
  }
  return coarse_stencils(regular, compress(std::move(entries), n), aggregates.lattice->grid, grounded);
}

template Csr galerkin_by_bands(const SplitMatrix<float> &, const Aggregates &, const std::vector<double> &);
template Csr galerkin_by_bands(const SplitMatrix<double> &, const Aggregates &, const std::vector<double> &);

}  // namespace dpcg
