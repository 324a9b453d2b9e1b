// From a matrix as an application assembled it to one with a positive diagonal, symmetric if it can be made so.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// How the application's A relates to the stored S = scale W A.
struct Symmetrisation {
  double scale = 1;            ///< a power of two, negative for a negative definite matrix
  std::vector<double> weight;  ///< the diagonal of W, if `weighted`
  bool weighted = false;
  /// Fixed rows have no entry but the diagonal. S lacks their columns, so a solve must begin by satisfying them.
  /// This is 1 / a_ii for them and zero elsewhere, if `has_fixed_rows`.
  std::vector<double> fixed_inverse;
  bool has_fixed_rows = false;
  /// If positive, no W makes A symmetric, S keeps both triangles, and this is the largest relative difference.
  double asymmetry = 0;
  Findings findings;

  /// Whether single precision represents S well.
  bool suits_single() const;
};

/// Stores the source in `matrix`. Most matrices take one pass. Throws a Refusal for a non-finite entry, a bad diagonal
/// entry, or a matrix of which only one triangle is stored. With `general`, S keeps both triangles in any case.
/// Collective.
template <class Real>
Symmetrisation symmetrise(const RowSource &source, SplitMatrix<Real> &matrix, bool general = false);

/// Stores D + L + L^T, whatever the upper triangle holds. Throws a Refusal for a non-finite entry, or a zero on the
/// diagonal of a row that is not empty. Collective.
void mirror_lower_triangle(const RowSource &source, SplitMatrix<double> &matrix);

/// Throws a Refusal that names the first non-finite entry. Collective.
void require_finite(const RowSource &source);

}  // namespace dpcg
