// Half sweeps on a grid whose red cells are eliminated: see ReducedMatrix. A position is one cell of a colour, and byte
// counts are for that, with seven points in single precision.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// The rows of one colour. Arm m of place k couples it to the place k + shift[m] of the other colour.
template <class Real>
struct ColourRows {
  static constexpr int flat_arms = 4, most_arms = 6;
  const Real *arm[most_arms];
  Index shift[most_arms];
  bool flat;            ///< there are only flat_arms
  const Real *row_sum;  ///< null if all are zero
  const Real *inverse;  ///< of the diagonal; zero on padding. It is negated in a red row that has further entries.

  /// Calls visit(a, shift) for each arm.
  template <class At, class Visit>
  DPCG_INLINE void each(At k, Visit visit) const {
    visit(k(arm[0]), shift[0]);
    visit(k(arm[1]), shift[1]);
    visit(k(arm[2]), shift[2]);
    visit(k(arm[3]), shift[3]);
    if (flat) return;
    visit(k(arm[4]), shift[4]);
    visit(k(arm[5]), shift[5]);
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
    if (row_sum != nullptr) sum = At::template to<Value>(k(row_sum)) * own;
    each(k, [&](auto a, Index to) DPCG_LAMBDA { sum += At::template to<Value>(a) * (k(x, to) - own); });
    return sum;
  }
};

/// u = the red values that leave no residual beside the black ones z. Rows with further entries stay. 36 bytes.
template <class Real>
struct RedSweep : PackedKernel<Real> {
  ColourRows<Real> red;
  const Real *z;
  Real *u;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    const auto inverse = k(red.inverse);
    const auto uk = -inverse * red.dot(k, z);
    k.store(u, inverse < 0 ? k(u) : uk);
  }
};

/// The same to twice the digits, as u + low. Rounding u would leave a residual of the contrast times that rounding
/// wherever z is the constant of a bubble. 44 bytes.
template <class Real, class Value>
struct ExactRedSweep : PackedKernel<Value> {
  ColourRows<Real> red;
  const Value *z;
  Real *u, *low;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Value> * /*sum*/) const {
    const auto inverse = k(red.inverse);
    const auto uk = -inverse * At::template to<Real>(red.dot(k, z));
    const auto rest = -inverse * At::template to<Real>(red.product(k, At::template to<Value>(uk), z));
    k.store(u, inverse < 0 ? k(u) : uk);
    k.store(low, inverse < 0 ? k(low) : rest);
  }
};

/// The same for the red rows that have further entries. `low` may be null.
template <class Real, class Value>
struct ListedRedSweep : ScalarKernel<> {
  ColourRows<Real> red;
  BoundaryRows<Real> further;
  const Value *z;
  const double *ghost;
  Real *u, *low;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const {
    const Row k{further.row[b]};
    const double negated_inverse = k(red.inverse);
    const auto uk = static_cast<Real>(negated_inverse * (red.dot(k, z) + further.flux(Row{b}, ghost, 0)));
    k.store(u, uk);
    if (low == nullptr) return;
    const double residual = red.product(k, Value{uk}, z) + further.flux(Row{b}, ghost, uk);
    k.store(low, static_cast<Real>(negated_inverse * residual));
  }
};

/// Marks those rows.
template <class Real>
struct NegateListed : ScalarKernel<> {
  const Index *row;
  Real *x;
  DPCG_INLINE void operator()(Index b, double * /*sum*/) const { x[row[b]] = -x[row[b]]; }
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

/// z += weight D^-1 (r - S z), where u is the red sweep of z. 44 bytes.
template <class Real>
struct BlackSweep : PackedKernel<Real> {
  ColourRows<Real> black;
  Real weight;
  const Real *r, *u;
  Real *z;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    const auto zk = k(z);
    k.store(z, zk + weight * (k(black.inverse) * (k(r) - black.dot(k, u)) - zk));
  }
};

/// t = r - S z, for the same u. A null z stands for zero. 44 bytes.
template <class Real>
struct BlackResidual : PackedKernel<Real> {
  ColourRows<Real> black;
  const Real *r, *z, *u;
  Real *t;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> * /*sum*/) const {
    k.store(t, k(r) - black.product(k, z != nullptr ? k(z) : Lanes<At, Real>{}, u));
  }
};

/// image = S z, from the exact red sweep of z, with the sums z.image and z.r, and z.w unless w is null. 52 bytes.
template <class Real>
struct BlackProduct : PackedKernel<Real, 3> {
  ColourRows<Real> black;
  const Real *z, *u, *low, *r, *w;
  Real *image;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> *sum) const {
    const auto zk = k(z);
    const auto product = black.product(k, zk, u) + black.dot(k, low);
    sum[0] += zk * product;
    sum[1] += zk * k(r);
    if (w != nullptr) sum[2] += zk * k(w);
    k.store(image, product);
  }
};

/// r += shift in the rows that have a diagonal entry, with the sum of the result and the number of those rows.
template <class Real>
struct ShiftCells : PackedKernel<Real, 2> {
  const Real *inverse;
  Real shift;
  Real *r;
  template <class At>
  DPCG_INLINE void operator()(At k, Lanes<At, Real> *sum) const {
    const Lanes<At, Real> none{};
    const auto count = k(inverse) > 0 ? none + 1 : none;
    const auto rk = k(r) + shift * count;
    sum[0] += rk;
    sum[1] += count;
    if (shift != 0) k.store(r, rk);
  }
};

}  // namespace dpcg
