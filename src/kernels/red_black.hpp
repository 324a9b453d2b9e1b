// Half sweeps on a grid whose red cells are eliminated: see ReducedMatrix. A position is one cell of a colour, and byte
// counts are for that, with seven points in single precision.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// A tile is so many places of a colour.
constexpr int tile_shift = 4;
constexpr Index tile_places = 1 << tile_shift;
static_assert(tile_places % widest_pack == 0);

/// A position whose twin has been looked up, once for its whole tile.
template <class At>
struct InTile : At {
  At twin;
};

/// The rows of one colour. Arm m of place k couples it to the place k + shift[m] of the other colour.
template <class Real>
struct ColourRows {
  static constexpr int most_arms = 6;
  const Real *arm[most_arms];
  Index shift[most_arms];
  bool flat;            ///< there are only four
  const Real *row_sum;  ///< null if all are zero
  const Real *inverse;  ///< of the diagonal; zero on padding. It is negated in a red row that has further entries.
  /// For each tile, how far back one with the same rows lies, or ahead. On a CPU it goes on with zeros for the
  /// prefetch_distance. May be null.
  const Index *twin;

  /// Calls visit(m) for each arm, unrolled.
  template <class Visit>
  DPCG_INLINE void each_arm(Visit visit) const {
    visit(0);
    visit(1);
    visit(2);
    visit(3);
    if (flat) return;
    visit(4);
    visit(5);
  }
  DPCG_INLINE Index twin_distance(Index place) const { return twin != nullptr ? twin[place >> tile_shift] : 0; }
  /// Where to read the rows of a position, which must lie within one tile.
  template <class At>
  DPCG_INLINE At twin_of(At k) const {
    return At{k.index - twin_distance(k.index)};
  }
  template <class At>
  DPCG_INLINE At twin_of(InTile<At> k) const {
    return k.twin;
  }
  template <class At>
  DPCG_INLINE Lanes<At, Real> inverse_at(At k) const {
    return twin_of(k)(inverse, 0);
  }
  /// For the rows that are soon to come, unless they have a twin.
  template <class At>
  DPCG_INLINE void prefetch(At k) const {
    if (twin_distance(k.index + prefetch_distance) != 0) return;
    At::prefetch(inverse + k.index);
    if (row_sum != nullptr) At::prefetch(row_sum + k.index);
    each_arm([&](int m) DPCG_LAMBDA { At::prefetch(arm[m] + k.index); });
  }
  /// Calls visit(a, shift) for each arm.
  template <class At, class Visit>
  DPCG_INLINE void each(At k, Visit visit) const {
    const auto same = twin_of(k);
    each_arm([&](int m) DPCG_LAMBDA { visit(same(arm[m], 0), shift[m]); });
  }
  /// The sum of a_kj x_j, in the precision of x.
  template <class At, class Value>
  DPCG_INLINE Lanes<At, Value> dot(At k, const Value *x) const {
    Lanes<At, Value> sum{};
    each(k, [&](auto a, Index to) DPCG_LAMBDA { sum += At::template to<Value>(a) * k(x, to); });
    return sum;
  }
  /// s_k own + the sum of a_kj (x_j - own), as in SplitRows.
  template <class At, class Value>
  DPCG_INLINE Lanes<At, Value> product(At k, Lanes<At, Value> own, const Value *x) const {
    Lanes<At, Value> sum{};
    if (row_sum != nullptr) sum = At::template to<Value>(twin_of(k)(row_sum, 0)) * own;
    each(k, [&](auto a, Index to) DPCG_LAMBDA { sum += At::template to<Value>(a) * (k(x, to) - own); });
    return sum;
  }
};

/// u = the red values that leave no residual beside the black ones z. Rows with further entries stay. 36 bytes.
template <class Real>
struct RedSweep : PackedKernel<Real> {
  ColourRows<Real> colour;
  const Real *z;
  Real *u;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    const auto inverse = colour.inverse_at(k);
    const auto uk = -inverse * colour.dot(k, z);
    k.store(u, inverse < 0 ? k(u) : uk);
  }
};

/// The same to twice the digits, as u + low. Rounding u would leave a residual of the contrast times that rounding
/// wherever z is the constant of a bubble. 44 bytes.
template <class Real, class Value>
struct ExactRedSweep : PackedKernel<Value> {
  ColourRows<Real> colour;
  const Value *z;
  Real *u, *low;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Value> * /*sum*/) const {
    const auto inverse = colour.inverse_at(k);
    const auto uk = -inverse * At::template to<Real>(colour.dot(k, z));
    const auto rest = -inverse * At::template to<Real>(colour.product(k, At::template to<Value>(uk), z));
    k.store(u, inverse < 0 ? k(u) : uk);
    k.store(low, inverse < 0 ? k(low) : rest);
  }
};

/// The same for the red rows that have further entries. `low` may be null, and `red` must have no twins.
template <class Real, class Value>
struct ListedRedSweep : PackedKernel<double> {
  ColourRows<Real> red;
  BoundaryRows<Real> further;
  const Value *z;
  const double *ghost;
  Real *u, *low;
  template <class At>
  DPCG_INLINE void operator()(At b, Lanes<At, double> * /*sum*/) const {
    b.each_run(further.row, [&](auto listed, auto k) DPCG_LAMBDA { sweep(listed, k); });
  }

 private:
  template <class At>
  DPCG_INLINE void sweep(At b, At k) const {
    const auto widened = [](auto value) DPCG_LAMBDA { return At::template to<double>(value); };
    const auto negated_inverse = widened(k(red.inverse));
    const auto coupled = widened(red.dot(k, z)) + further.flux(b, ghost, Lanes<At, double>{});
    const auto uk = At::template to<Real>(negated_inverse * coupled);
    k.store(u, uk);
    if (low == nullptr) return;
    const auto residual = widened(red.product(k, At::template to<Value>(uk), z)) + further.flux(b, ghost, widened(uk));
    k.store(low, At::template to<Real>(negated_inverse * residual));
  }
};

/// Marks those rows.
template <class Real>
struct NegateListed : ScalarKernel<> {
  const Index *row;
  Real *x;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const { x[row[b]] = -x[row[b]]; }
};

/// ColourRows::dot() of listed rows.
template <class Real>
struct ListedDot : ScalarKernel<> {
  ColourRows<Real> rows;
  const Index *row;
  const Real *x;
  double *result;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const { result[b] = rows.dot(Row{row[b]}, x); }
};

/// Turns the red part of a residual into u = D^-1 r in place, with the sums u.u and u.r.
template <class Real>
struct RedSource : PackedKernel<Real, 2> {
  const Real *inverse;
  Real *u;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> *sum) const {
    const auto rk = k(u);
    const auto uk = magnitude_of(k(inverse)) * rk;
    sum[0] += uk * uk;
    sum[1] += uk * rk;
    k.store(u, uk);
  }
};

/// z += weight D^-1 (r - C z), where u is the red sweep of z. 44 bytes.
template <class Real>
struct BlackSweep : PackedKernel<Real> {
  ColourRows<Real> colour;
  Real weight;
  const Real *r, *u;
  Real *z;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    const auto zk = k(z);
    k.store(z, zk + weight * (colour.inverse_at(k) * (k(r) - colour.dot(k, u)) - zk));
  }
};

/// t = r - C z, for the same u. A null z stands for zero. 44 bytes.
template <class Real>
struct BlackResidual : PackedKernel<Real> {
  ColourRows<Real> colour;
  const Real *r, *z, *u;
  Real *t;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    k.store(t, k(r) - colour.product(k, z != nullptr ? k(z) : Lanes<At, Real>{}, u));
  }
};

/// image = C z, from the exact red sweep of z, with the sums z.image and z.r, and z.w unless w is null. 52 bytes.
template <class Real>
struct BlackProduct : PackedKernel<Real, 3> {
  ColourRows<Real> colour;
  const Real *z, *u, *low, *r, *w;
  Real *image;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> *sum) const {
    const auto zk = k(z);
    const auto product = colour.product(k, zk, u) + colour.dot(k, low);
    sum[0] += zk * product;
    sum[1] += zk * k(r);
    if (w != nullptr) sum[2] += zk * k(w);
    k.store(image, product);
  }
};

}  // namespace dpcg
