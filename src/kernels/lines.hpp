// Work along the lines of a matrix that is stored line by line. Its band ties each row to the one before it. A position
// of a scalar kernel is a run of a Numbering; the band is zero between its lines.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// The part of each diagonal entry that is not due to the band or to other ranks.
template <class Real>
struct Leaks : PackedKernel<Real> {
  Slices<Real> lower, upper;
  const Real *row_sum;
  Real *leak;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    auto total = i(row_sum);
    lower.places(i.index, [&](std::size_t k) DPCG_LAMBDA { total -= At::load(lower.value + k); });
    upper.places(i.index, [&](std::size_t k) DPCG_LAMBDA { total -= At::load(upper.value + k); });
    i.store(leak, total);
  }
};

/// Adds the part that is due to other ranks, with its pivot_excess().
template <class Real>
struct BoundaryLeaks : ScalarKernel<> {
  BoundaryRows<Real> rows;
  Real *leak;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    OffDiagonal remote;
    rows.entries(b, [&](Index /*ghost*/, Real a) DPCG_LAMBDA { remote.add(a); });
    const double total = leak[rows.row[b]] - remote.sum;
    leak[rows.row[b]] = static_cast<Real>(total + pivot_excess(remote.magnitude, total));
  }
};

/// Replaces the leaks by the inverse pivots of the lines. It carries the conductance from each row to the ground, so
/// nothing cancels, however stiff a line is.
template <class Real>
struct FactorLines : ScalarKernel<> {
  const Index *run_start;
  const Real *band;
  Real *inverse;
  DPCG_INLINE void operator()(Index run, double * /*sum*/) const {
    Real passed_on = -band[run_start[run]];
    for (Index i = run_start[run], end = run_start[run + 1]; i < end; ++i) {
      const Real to_ground = inverse[i] + passed_on;
      const Real pivot = to_ground - band[i + 1];
      inverse[i] = pivot > 0 ? 1 / pivot : 0;
      passed_on = -band[i + 1] * inverse[i] * to_ground;
    }
  }
};

/// y_i = (r - A z)_i / pivot_i
template <class Real>
struct ResidualOverPivots : PackedKernel<Real> {
  SplitRows<Real> a;
  const Real *inverse, *r, *z;
  Real *y;
  template <class At>
  DPCG_INLINE void operator()(At i, Lanes<At, Real> * /*sum*/) const {
    i.store(y, i(inverse) * (i(r) - a.product(i, z)));
  }
};

/// Thomas's algorithm, on a right-hand side in y that has been divided by the pivots. With Add, the solution is added
/// to z. Without, it replaces y, and takes in the entry of L at a seam.
template <class Real, bool Add>
struct SolveLines : ScalarKernel<> {
  const Index *run_start;
  const Real *band, *inverse;
  Real *y, *z;
  DPCG_INLINE void operator()(Index run, double * /*sum*/) const {
    const Index begin = run_start[run];
    const Index end = run_start[run + 1];
    const Real at_seam = !Add && band[begin] != 0 ? y[begin - 1] : 0;
    recur<1>(begin, end - begin, at_seam, band, [&](Index i, Real value) DPCG_LAMBDA { y[i] = value; });
    recur<-1>(end - 1, end - begin, 0, band + 1, [&](Index i, Real value) DPCG_LAMBDA {
      if constexpr (Add) z[i] += value;
      if constexpr (!Add) y[i] = value;
    });
  }

 private:
  /// Calls store(i, v_i) with v_i = y_i - tie_i / pivot_i v_(i - Step). Each row waits for the one before last, and not
  /// for the last.
  template <int Step, class Store>
  DPCG_INLINE void recur(Index i, Index rows, Real last, const Real *tie, Store store) const {
    for (; rows >= 2; rows -= 2, i += 2 * Step) {
      const Real near = tie[i] * inverse[i];
      const Real far = tie[i + Step] * inverse[i + Step];
      const Real first = y[i] - near * last;
      last = (y[i + Step] - far * y[i]) + far * near * last;
      store(i, first);
      store(i + Step, last);
    }
    if (rows > 0) store(i, y[i] - tie[i] * inverse[i] * last);
  }
};

/// Cuts the lines into stretches, and gives each row the first of its stretch. A stretch grows until its resistance
/// times its leaks reaches a bound. The coarse rows are then tied along the lines about as much as across them.
template <class Real>
struct CutStretches : ScalarKernel<> {
  const Index *run_start;
  SplitRows<Real> matrix;
  const Real *leak;
  Real bound;
  Index *root;
  float *detour;  ///< see InnerResistance; all zero on entry
  DPCG_INLINE void operator()(Index run, double * /*sum*/) const {
    const Index begin = run_start[run];
    const Index end = run_start[run + 1];
    const Real *band = matrix.band;
    Real behind = 0;  // the resistance from the middle of the last stretch to its end
    for (Index first = begin; first < end;) {
      const Stretch stretch = grow(first, end);
      for (Index i = first; i < stretch.end; ++i) root[i] = first;
      if (stretch.end == first + 1 && needs_no_aggregate(matrix, first)) root[first] = -1;
      if (first > begin && band[first] < 0)
        detour[first] = static_cast<float>(-band[first] * (behind + stretch.middle()));
      behind = stretch.length - stretch.middle();
      first = stretch.end;
    }
  }

 private:
  /// Lengths are resistances.
  struct Stretch {
    Index end = 0;
    Real leak = 0, length = 0, moment = 0;

    DPCG_INLINE Real middle() const { return leak > 0 ? moment / leak : length / 2; }
  };

  DPCG_INLINE Stretch grow(Index first, Index end) const {
    const Real *band = matrix.band;
    Stretch stretch{first + 1, magnitude_of(leak[first])};
    while (stretch.end < end && band[stretch.end] < 0) {
      const Real length = stretch.length - 1 / band[stretch.end];
      const Real more = magnitude_of(leak[stretch.end]);
      if (!(length * (stretch.leak + more) <= bound)) break;
      stretch = {stretch.end + 1, stretch.leak + more, length, stretch.moment + more * length};
    }
    return stretch;
  }
};

}  // namespace dpcg
