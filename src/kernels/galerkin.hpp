// E = Z^T A Z for aggregates: with a new pattern, or into the old one.
#pragma once

#include "kernels/compressed.hpp"
#include "kernels/resistance.hpp"

namespace dpcg {

template <class Real>
struct AggregateLinks {
  SplitRows<Real> fine;
  const Index *label, *start, *member;
  InnerResistance<Real> inner;

  /// Calls visit(h, term) for all that row i of aggregate g adds to E. With h = g, it is a term of the row's sum.
  template <class Visit>
  DPCG_INLINE void each_of_row(Index i, Index g, Visit visit) const {
    if (const Real row_sum = fine.row_sum[i]; row_sum != 0) visit(g, inner.row_sum(Row{i}, row_sum));
    fine.entries(i, [&](Index j, Real value) DPCG_LAMBDA {
      const Index h = label[j];
      if (h == g) return;
      const Real coupling = inner.coupling(Row{i}, i - j, value);
      visit(h < 0 ? g : h, h < 0 ? -coupling : coupling);
    });
  }
  /// The same for the row at a place of `member`.
  template <class Visit>
  DPCG_INLINE void each_of_member(Index m, Visit visit) const {
    const Index i = member[m];
    if (const Index g = label[i]; g >= 0) each_of_row(i, g, visit);
  }
  /// Calls visit(h, term) for each entry that leads from aggregate g to another, h. Returns the sum of row g of E.
  template <class Visit>
  DPCG_INLINE double each(Index g, Visit visit) const {
    double row_sum = 0;
    for (Index m = start[g], end = start[g + 1]; m < end; ++m) {
      each_of_row(member[m], g, [&](Index h, Real term) DPCG_LAMBDA {
        if (h == g) row_sum += term;
        if (h != g) visit(h, term);
      });
    }
    return row_sum;
  }
};

// A new pattern. No position has more to do than one fine row, one link or one entry of E.

/// The terms of E, aggregate by aggregate.
struct LinkList {
  const Index *first_member;  ///< of each aggregate
  Index *first;               ///< link of each member
  Index *column;
  /// It first has the aggregate of each link. Then it says whether the link is the first of that to another aggregate,
  /// and at last how many such links come before it.
  Index *mark;

  DPCG_INLINE Index begin(Index g) const { return first[first_member[g]]; }
};

template <class Real>
struct CountLinks : ScalarKernel<> {
  AggregateLinks<Real> links;
  Index *count;
  DPCG_INLINE void operator()(Index m, double * /*sum*/) const {
    Index found = 0;
    links.each_of_member(m, [&](Index /*h*/, Real /*term*/) DPCG_LAMBDA { ++found; });
    count[m] = found;
  }
};

template <class Real>
struct ListLinks : ScalarKernel<> {
  AggregateLinks<Real> links;
  LinkList list;
  Real *value;
  DPCG_INLINE void operator()(Index m, double * /*sum*/) const {
    Index k = list.first[m];
    if (k == list.first[m + 1]) return;
    const Index g = links.label[links.member[m]];
    links.each_of_member(m, [&](Index h, Real term) DPCG_LAMBDA {
      list.column[k] = h;
      list.mark[k] = g;
      value[k] = term;
      ++k;
    });
  }
};

struct MarkFirstLinks : ScalarKernel<> {
  LinkList list;
  DPCG_INLINE void operator()(Index k, double * /*sum*/) const {
    constexpr int batch = 4;  // of loads that are under way together
    const Index g = list.mark[k];
    const Index h = list.column[k];
    const Index begin = list.begin(g);
    int matches = h == g ? 1 : 0;
    for (Index earlier = k - 1; earlier >= begin && matches == 0; earlier -= batch)
      for (int b = 0; b < batch; ++b) matches += list.column[larger_of(earlier - b, begin)] == h ? 1 : 0;
    list.mark[k] = matches == 0 ? 1 : 0;
  }
};

/// Each row has its diagonal entry, and one for each first link. It runs on one position more than there are rows.
struct StartCoarseRows : ScalarKernel<> {
  LinkList list;
  Index *start;
  DPCG_INLINE void operator()(Index g, double * /*sum*/) const { start[g] = g + list.mark[list.begin(g)]; }
};

/// The last place in [low, high) of an ascending array whose entry is at most `bound`. The first one's must be.
DPCG_INLINE Index last_up_to(const Index *ascending, Index low, Index high, Index bound) {
  while (high - low > 1) {
    const Index middle = low + (high - low) / 2;
    if (ascending[middle] <= bound) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return low;
}

/// Adds up one entry of E, and writes it where its column belongs in its row. The positions of row g stand for its
/// diagonal entry, which is its sum plus grounded_g, and then for its first links.
template <class Real>
struct AddLinks : ScalarKernel<> {
  LinkList list;
  const Real *value;
  const double *grounded;
  Index rows;
  RowsToFill target;
  DPCG_INLINE void operator()(Index position, double * /*sum*/) const {
    const Index g = last_up_to(target.start, 0, rows, position);
    const Index begin = list.begin(g);
    const Index end = list.begin(g + 1);
    const Index h = position == target.start[g] ? g : list.column[last_up_to(list.mark, begin, end, position - g - 1)];
    Index place = target.start[g] + (g < h ? 1 : 0);
    Index firsts_before = list.mark[begin];
    double entry = 0;
    for (Index k = begin; k < end; ++k) {
      const Index column = list.column[k];
      const Real term = value[k];
      const Index firsts = list.mark[k + 1];
      place += column < h ? firsts - firsts_before : 0;
      entry += column == h ? term : 0;
      firsts_before = firsts;
    }
    target.column[place] = h;
    target.value[place] = h == g ? entry + grounded[g] : entry;
  }
};

// The old pattern, with one row of E at each position.

/// A stored E that is to get new values.
template <class Real>
struct GalerkinTarget {
  SplitRows<Real> rows;
  DiagonalWriter<Real> diagonal;
  Places place;  ///< of each aggregate among the rows
};

/// Writes new values into the pattern of the rank's own block of a stored E. The sum counts the rows that do not fit
/// it, or are not mild.
template <class Real>
struct RefreshLinks : ScalarKernel<1> {
  AggregateLinks<Real> links;
  GalerkinTarget<Real> target;
  DPCG_INLINE void operator()(Index g, double *sum) const {
    const SplitRows<Real> &e = target.rows;
    const Index i = target.place(g);
    for (int k = 0; k < e.bands; ++k) {
      writable(e.band)[k * e.stride + i] = 0;
      if (has_both_triangles()) writable(e.upper_band)[k * e.stride + i + e.offset[k]] = 0;
    }
    e.lower.places(i, [&](std::size_t k) DPCG_LAMBDA { writable(e.lower.value)[k] = 0; });
    e.upper.places(i, [&](std::size_t k) DPCG_LAMBDA { writable(e.upper.value)[k] = 0; });
    OffDiagonal others;
    bool fits = true;
    const double row_sum = links.each(g, [&](Index h, Real value) DPCG_LAMBDA {
      others.add(value);
      fits = add(i, target.place(h), value) && fits;
    });
    sum[0] += target.diagonal.store(i, row_sum, others) && fits ? 0 : 1;
  }

 private:
  DPCG_INLINE bool has_both_triangles() const { return target.rows.upper_band != target.rows.band; }
  /// Returns whether the entry has a place.
  DPCG_INLINE bool add(Index i, Index j, Real value) const {
    const SplitRows<Real> &e = target.rows;
    if (const int k = e.band_at(magnitude_of(i - j)); k >= 0) {
      if (j < i) writable(e.band)[k * e.stride + i] += value;
      if (j > i && has_both_triangles()) writable(e.upper_band)[k * e.stride + j] += value;
      return true;
    }
    return j < i ? add_to(e.lower, i, j, value) : add_to(e.upper, i, j, value);
  }
  static DPCG_INLINE bool add_to(const Slices<Real> &slices, Index i, Index j, Real value) {
    bool found = false;
    slices.places(i, [&](std::size_t k) DPCG_LAMBDA {
      if (found || slices.column[k] != j) return;
      writable(slices.value)[k] += value;
      found = true;
    });
    return found;
  }
};

/// Completes that in the listed rows, with their entries on other ranks. The sum counts those that are not mild.
template <class Real>
struct RefreshDiagonals : ScalarKernel<1> {
  BoundaryRows<Real> listed;
  GalerkinTarget<Real> target;
  DPCG_INLINE void operator()(Index b, double *sum) const {
    const Index i = listed.row[b];
    OffDiagonal others;
    target.rows.each_value(Row{i}, [&](Real value) DPCG_LAMBDA { others.add(value); });
    listed.entries(b, [&](Index /*ghost*/, Real value) DPCG_LAMBDA { others.add(value); });
    sum[0] += target.diagonal.store(i, target.rows.row_sum[i], others) ? 0 : 1;
  }
};

}  // namespace dpcg
