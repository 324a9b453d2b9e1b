// What a Galerkin product of aggregates leaves out: the resistance within them.
#pragma once

#include "kernels/rows.hpp"

namespace dpcg {

/// Z^T A Z takes each aggregate for a perfect conductor. For smooth errors it is then too stiff by the side of a block,
/// and corrects a third of them. So each coupling is put in series with the paths from the middles of its aggregates,
/// which are taken to conduct like its own rows. A thin barrier, whose resistance dwarfs theirs, stays as it is.
///
/// The matrix must be a network: see SplitMatrix.
template <class Real>
struct InnerResistance {
  const Real *inverse_diagonal = nullptr;
  const Index *label = nullptr;
  Index rows = 0;
  Real depth =
      0;  ///< the resistance of a path through a whole block, in units of 1 / d_i. Zero leaves the Galerkin product.
  /// For the stretches of lines, in the place of a depth: the resistance of the paths, over that of the entry which
  /// ties each row to the one before it. May be null.
  const float *detour = nullptr;

  /// The entry a, which is not positive, in series with a resistance.
  template <class Value>
  static DPCG_INLINE Value in_series(Value a, Value resistance) {
    // No block is wider than this. Higher bounds saved no iterations.
    const Value most = Value{} + 3;
    return a / smaller_of(1 - a * resistance, most);
  }
  /// For the entry a of row i in the column i - back.
  template <class At>
  DPCG_INLINE Lanes<At, Real> coupling(At i, Index back, Lanes<At, Real> a) const {
    if (detour != nullptr && magnitude_of(back) == 1)
      return a / (1 + At::template to<Real>(i(detour, back > 0 ? 0 : 1)));
    return depth == 0 ? a : in_series(a, path(i, 0, back) + path(i, -back, -back));
  }
  /// A row sum is a coupling to the ground.
  template <class At>
  DPCG_INLINE Lanes<At, Real> row_sum(At i, Lanes<At, Real> sum) const {
    return depth == 0 ? sum : -in_series(-sum, depth * i(inverse_diagonal, 0));
  }

 private:
  /// Of the path from row i + from on by equal steps, as far as that stays in its aggregate. The thin part of a split
  /// block has little resistance across.
  template <class At>
  DPCG_INLINE Lanes<At, Real> path(At i, Index from, std::int64_t step) const {
    constexpr Index none = -2;
    const auto own = i(label, from);
    const auto one = (i.within(label, from + step, rows, none) == own) & 1;
    const auto two = one & (i.within(label, from + 2 * step, rows, none) == own);
    return depth / 2 * At::template to<Real>(one + two) * i(inverse_diagonal, from);
  }
};

}  // namespace dpcg
