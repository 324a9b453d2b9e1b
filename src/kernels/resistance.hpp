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

  /// The entry a, which is not positive, in series with a resistance.
  template <class Value>
  static DPCG_INLINE Value in_series(Value a, Value resistance) {
    // No block is wider than this. Higher bounds saved no iterations.
    const Value most = Value{} + 3;
    return a / smaller_of(1 - a * resistance, most);
  }
  /// Of the path from row i on by equal steps, as far as that stays in its aggregate. The thin part of a split block
  /// has little resistance across.
  template <class At>
  DPCG_INLINE Lanes<At, Real> path(At i, Index step) const {
    constexpr Index none = -2;
    const auto own = i(label, 0);
    const auto further = [&](std::int64_t shift) DPCG_LAMBDA { return i.within(label, shift, rows, none) == own; };
    const auto one = further(step) & 1;
    const auto two = one & further(std::int64_t{2} * step);
    return depth / 2 * At::template to<Real>(one + two) * i(inverse_diagonal, 0);
  }
  DPCG_INLINE Real coupling(Real a, Index i, Index j) const {
    return depth == 0 ? a : in_series(a, path(Row{i}, i - j) + path(Row{j}, j - i));
  }
  /// A row sum is a coupling to the ground.
  DPCG_INLINE Real row_sum(Real sum, Index i) const {
    return depth == 0 ? sum : -in_series(-sum, depth * inverse_diagonal[i]);
  }
};

}  // namespace dpcg
