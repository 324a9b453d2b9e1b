// Sparse Cholesky factorisation of a semi-definite matrix on one rank, and LU without pivoting of one that is not
// symmetric.
//
// It is not PETSc's because it must find the zero pivots of a singular E exactly, however many sealed regions there
// are and whatever the contrast, and because a device needs the factors.
#pragma once

#include "factors/triangular.hpp"
#include "matrix/split_matrix.hpp"

namespace dpcg {

/// Moves the row with the greatest diagonal entry in each component to the end. If the component is sealed, that
/// unknown is then the fixed one, and takes up the rounding of the others with the least harm.
template <class Real>
std::vector<Index> with_firmest_rows_last(const SplitMatrix<Real> &matrix, std::vector<Index> order);

/// The factors of the reordered matrix. An unknown whose pivot is rounding noise is fixed at zero. In a symmetric
/// matrix, a negative pivot changes its sign.
/// `exact_sums` says that the row sums were carried along rather than found by cancellation.
template <class Real>
Factors factor_semidefinite(const SplitMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums);

}  // namespace dpcg
