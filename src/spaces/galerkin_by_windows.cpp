// The members of an aggregate lie far apart in storage, and visiting them would miss the cache at every entry. So the
// matrix is read in its own order, and what joins two aggregates is then sorted by coarse rows. All sums are taken in
// the order of the windows, whichever thread has read them.
#include "cpu/pack.hpp"
#include "exec/parallel.hpp"
#include "spaces/galerkin.hpp"

namespace dpcg {
namespace {

/// A part of an entry of E. The label -1 stands for the rows outside every aggregate.
template <class Real>
struct Link {
  Index from, to;
  Real value;
};

/// What one window adds to E.
template <class Real>
struct WindowLinks {
  std::vector<Link<Real>> links;
  Index least = std::numeric_limits<Index>::max(), greatest = -1;  ///< the range of their aggregates
};

/// Of a symmetric matrix it reads one triangle, and each link then stands for its mirror image too.
template <class Real>
class WindowReader {
 public:
  WindowReader(const SplitMatrix<Real> &matrix, const Aggregates &aggregates)
      : matrix_(matrix),
        a_(matrix.rows(Side::Host)),
        inner_(inner_resistance(matrix, aggregates, Side::Host)),
        label_(aggregates.label.host()) {}

  WindowLinks<Real> read(Index window) {
    const auto as_it_is = [](Index /*i*/, Index /*j*/, Real a) { return a; };
    const auto in_series = [inner = inner_](Index i, Index j, Real a) { return inner.coupling(Row{i}, i - j, a); };
    count_ = 0;
    matrix_.windows(Side::Host).each_piece(window, [&](Index begin, Index end) {
      read_row_sums(begin, end);
      for (int k = 0; k < a_.bands; ++k) read_band(a_.band + k * a_.stride, -a_.offset[k], begin, end);
      if (inner_.depth > 0) {
        read_slices(a_.lower, begin, end, in_series);
      } else {
        read_slices(a_.lower, begin, end, as_it_is);
      }
      if (matrix_.symmetric()) return;
      for (int k = 0; k < a_.bands; ++k)
        read_band(a_.upper_band + k * a_.stride + a_.offset[k], a_.offset[k], begin, end);
      read_slices(a_.upper, begin, end, as_it_is);
    });
    return added_up();
  }

 private:
  /// Room for so many more links. Each is written before it is known to count, which takes no branch. What
  /// the padding of a hub's slice asks for is never touched, and so takes no memory.
  Link<Real> *room(std::size_t more) {
    if (capacity_ < count_ + more) {
      capacity_ = 2 * (count_ + more);
      std::unique_ptr<Link<Real>[]> larger(new Link<Real>[capacity_]);
      std::copy_n(found_.get(), count_, larger.get());
      found_ = std::move(larger);
    }
    return found_.get() + count_;
  }

  /// A row sum is a coupling to the ground.
  void read_row_sums(Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      if (a_.row_sum[i] == 0) continue;
      *room(1) = {label_[i], -1, -inner_.row_sum(Row{i}, a_.row_sum[i])};
      ++count_;
    }
  }

  void read_band(const Real *band, Index shift, Index begin, Index end) {
    const Index *label = label_;
    const InnerResistance<Real> inner = inner_;
    crossing_.resize(std::max<std::size_t>(crossing_.size(), end - begin));
    Index *last_crossing = crossing_.data();
    for (Index i = std::max(begin, -shift), last = std::min(end, matrix_.size() - shift); i < last; ++i) {
      *last_crossing = i;
      last_crossing += label[i] != label[i + shift] ? 1 : 0;
    }
    Link<Real> *next = room(end - begin);
    for (const Index *i = crossing_.data(); i < last_crossing; ++i, ++next)
      *next = {label[*i], label[*i + shift], inner.coupling(Row{*i}, -shift, band[*i])};
    count_ = next - found_.get();
  }

  template <class Coupling>
  void read_slices(const Slices<Real> slices, Index begin, Index end, Coupling coupling) {
    if (begin == end || slices.empty(begin, end)) return;
    const Index *label = label_;
    Link<Real> *next = room(slices.end_place(end - 1) - slices.first_place(begin >> slices.shift << slices.shift));
    for (Index i = begin; i < end; ++i) {
      const Index own = label[i];
      slices.places(i, [&](std::size_t k) DPCG_LAMBDA {
        const Index other = label[slices.column[k]];
        *next = {own, other, coupling(i, slices.column[k], slices.value[k])};
        next += int{own != other} & int{slices.value[k] != 0};
      });
    }
    count_ = next - found_.get();
  }

  /// Adds up most of the links between the same two aggregates, by a table of where such a link was last put.
  WindowLinks<Real> added_up() {
    constexpr int table_bits = 12;
    std::array<Index, 1 << table_bits> place_of{};
    kept_.resize(std::max(kept_.size(), count_ + 2));
    Link<Real> *kept = kept_.data();
    kept[0] = {-2, -2, 0};
    Index length = 1;
    const bool symmetric = matrix_.symmetric();
    for (const Link<Real> *link = found_.get(), *end = link + count_; link < end; ++link) {
      if (link->value == 0) continue;
      const Index from = symmetric ? std::max(link->from, link->to) : link->from;
      const Index to = link->from ^ link->to ^ from;
      const auto hash = static_cast<std::uint32_t>(from) * 0x9E3779B1U + static_cast<std::uint32_t>(to) * 0x85EBCA6BU;
      Index &place = place_of[hash >> (32 - table_bits)];
      const Index is_new = ((kept[place].from ^ from) | (kept[place].to ^ to)) != 0 ? 1 : 0;
      kept[length] = {from, to, 0};
      place += is_new * (length - place);
      length += is_new;
      kept[place].value += link->value;
    }
    WindowLinks<Real> result;
    result.links.assign(kept + 1, kept + length);
    for (const Link<Real> &link : result.links) {
      result.least = std::min({result.least, link.from, link.to < 0 ? link.from : link.to});
      result.greatest = std::max({result.greatest, link.from, link.to});
    }
    return result;
  }

  const SplitMatrix<Real> &matrix_;
  SplitRows<Real> a_;
  InnerResistance<Real> inner_;
  const Index *label_;
  std::unique_ptr<Link<Real>[]> found_;
  std::vector<Link<Real>> kept_;
  std::vector<Index> crossing_;  ///< the rows whose entry in a band leaves their aggregate
  std::size_t count_ = 0, capacity_ = 0;
};

/// Adds up the entries of one coarse row by column.
class RowAccumulator {
 public:
  explicit RowAccumulator(Index columns)
      : value_(columns + 1), last_row_(columns + 1, -1), column_(columns + 2 + 2 * lanes) {}

  /// Appends the row that has these entries, and `row_sum` on its diagonal. Column -1 stands for rows outside every
  /// aggregate. An entry that cancels keeps its place, or rounding would choose the next level's colours and roots.
  template <class Coupling>
  void emit(Index row, const Coupling *begin, const Coupling *end, double row_sum, Csr &rows) {
    double *value = value_.data() + 1;
    Index *last_row = last_row_.data() + 1;
    Index *column = column_.data();
    last_row[-1] = row;
    Index length = 0;
    for (const Coupling *coupling = begin; coupling < end; ++coupling) {
      const Index h = coupling->label;
      column[length] = h;
      length += std::exchange(last_row[h], row) != row ? 1 : 0;
      value[h] += coupling->value;
    }
    column[length++] = row;
    value[row] = row_sum - std::exchange(value[-1], 0);
    const Index *ascending = sorted(length);
    for (Index k = 0; k < length; ++k) rows.add(ascending[k], std::exchange(value[ascending[k]], 0));
    rows.end_row();
  }

 private:
  static constexpr Index lanes = 4, most_ranked = 64;
  using Columns = Register<Index, lanes>::Type;

  /// A short row is sorted by counting the smaller columns for each, which takes no branch.
  const Index *sorted(Index length) {
    Index *column = column_.data();
    if (length > most_ranked) {
      std::sort(column, column + length);
      return column;
    }
    // Spare lanes all take the place behind the row.
    std::fill_n(column + length, 2 * lanes, std::numeric_limits<Index>::max());
    for (Index first = 0; first < length; first += 2 * lanes) {
      const Columns low = Pack<lanes>::load(column + first);
      const Columns high = Pack<lanes>::load(column + first + lanes);
      Columns low_rank{};
      Columns high_rank{};
      for (Index k = 0; k < length; ++k) {
        low_rank -= low > column[k];
        high_rank -= high > column[k];
      }
#pragma GCC unroll 4
      for (Index lane = 0; lane < lanes; ++lane) {
        ranked_[low_rank[lane]] = low[lane];
        ranked_[high_rank[lane]] = high[lane];
      }
    }
    return ranked_.data();
  }

  std::vector<double> value_;
  std::vector<Index> last_row_, column_;
  std::array<Index, most_ranked + 1> ranked_{};
};

/// The rows [begin, end) of E.
template <class Real>
Csr coarse_rows(const std::vector<WindowLinks<Real>> &windows, bool symmetric, const std::vector<double> &grounded,
                Index begin, Index end) {
  struct Coupling {
    Index label;
    Real value;
  };
  const auto each_coupling = [&](auto visit) {
    const auto is_here = [&](Index g) { return g >= begin && g < end; };
    for (const WindowLinks<Real> &window : windows) {
      if (window.greatest < begin || window.least >= end) continue;
      for (const Link<Real> &link : window.links) {
        if (is_here(link.from)) visit(link.from - begin, link.to, link.value);
        if (symmetric && is_here(link.to)) visit(link.to - begin, link.from, link.value);
      }
    }
  };
  std::vector<std::size_t> next(end - begin + 1);
  each_coupling([&](Index row, Index /*label*/, Real /*value*/) { ++next[row + 1]; });
  std::partial_sum(next.begin(), next.end(), next.begin());
  const std::unique_ptr<Coupling[]> couplings(new Coupling[next.back()]);
  each_coupling([&](Index row, Index label, Real value) {
    Coupling &coupling = couplings[next[row]++];
    coupling.label = label;
    coupling.value = value;
  });

  RowAccumulator row(static_cast<Index>(grounded.size()));
  Csr rows;
  rows.reserve(end - begin, next.back() + end - begin);
  const Coupling *first = couplings.get();
  for (Index g = begin; g < end; ++g) {
    const Coupling *last = couplings.get() + next[g - begin];
    row.emit(g, first, last, grounded[g], rows);
    first = last;
  }
  return rows;
}

}  // namespace

template <class Real>
Csr galerkin_by_windows(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                        const std::vector<double> &grounded) {
  const int threads = threads_for(matrix.executor(), matrix.size());
  std::vector<WindowLinks<Real>> windows(windows_of(matrix.size()));
  in_parts(matrix.executor(), threads, windows_of(matrix.size()), [&](int /*part*/, Index begin, Index end) {
    WindowReader<Real> reader(matrix, aggregates);
    for (Index window = begin; window < end; ++window) windows[window] = reader.read(window);
  });
  std::vector<Csr> parts(threads);
  in_parts(matrix.executor(), threads, aggregates.count, [&](int part, Index begin, Index end) {
    parts[part] = coarse_rows(windows, matrix.symmetric(), grounded, begin, end);
  });
  for (std::size_t part = 1; part < parts.size(); ++part) parts[0].append(parts[part]);
  return std::move(parts[0]);
}

template Csr galerkin_by_windows(const SplitMatrix<float> &, const Aggregates &, const std::vector<double> &);
template Csr galerkin_by_windows(const SplitMatrix<double> &, const Aggregates &, const std::vector<double> &);

}  // namespace dpcg
