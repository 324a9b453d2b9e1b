// A rank's own block of E = Z^T A Z for aggregates, with row sums on its diagonal. Couplings within an aggregate
// cancel, and those to rows outside every aggregate act like a Dirichlet boundary. `grounded` has such terms from other
// ranks. Aggregates that have a depth add their InnerResistance.
#pragma once

#include "aggregation/aggregates.hpp"
#include "matrix/split_matrix.hpp"
#include "rows/resident_rows.hpp"

namespace dpcg {

template <class Real>
InnerResistance<Real> inner_resistance(const SplitMatrix<Real> &matrix, const Aggregates &aggregates, Side side) {
  return {matrix.inverse_diagonal(side), aggregates.label.on(side), matrix.size(), static_cast<Real>(aggregates.depth),
          aggregates.detour.size() > 0 ? aggregates.detour.on(side) : nullptr};
}

/// By kernels. Each entry reads all links of its aggregate, so those must be small. `grounded` is in the executor's
/// memory.
template <class Real>
void galerkin_by_kernels(const AggregateLinks<Real> &links, const double *grounded, ResidentRows &result);

// The host's own passes, which are faster on a CPU.

/// For any matrix, with the same bits on any number of threads.
template <class Real>
Csr galerkin_by_windows(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                        const std::vector<double> &grounded);

/// Whether nearly all of E is a symmetric five- or seven-point stencil.
template <class Real>
bool has_regular_galerkin(const SplitMatrix<Real> &matrix, const Aggregates &aggregates) {
  constexpr Index least_line = 4;  // shorter ones would be mostly padding
  return matrix.symmetric() && aggregates.blocks && aggregates.blocks->grid().line >= least_line &&
         matrix.offsets().size() <= SumPillars<Real>::most_bands &&
         aggregates.lattice->further_rows() < aggregates.count / 4.0;
}

/// For that case: one streaming pass over the lower triangle.
template <class Real>
Csr galerkin_by_bands(const SplitMatrix<Real> &matrix, const Aggregates &aggregates,
                      const std::vector<double> &grounded);

}  // namespace dpcg
