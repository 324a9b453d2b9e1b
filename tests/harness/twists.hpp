// What applications do to a pressure matrix.
#pragma once

#include "harness/algebra.hpp"

namespace test {

/// Puts `value` on the diagonal of each empty row.
inline Sparse with_identity_rows(Sparse a, double value) {
  for (int i = 0; i < a.rows(); ++i)
    if (a.row[i].empty()) a.row[i][i] = value;
  return a;
}

/// Every `stride`-th row becomes x_i = b_i, and keeps its column.
inline Sparse with_dirichlet_rows(const Sparse &a, int stride) {
  return a.mapped([=](int i, int j, double value) { return i % stride != 0 ? value : i == j ? 1 : 0; });
}

/// As on a stretched grid.
inline Sparse divided_by_volumes(const Sparse &a) {
  return a.mapped([](int i, int /*j*/, double value) { return value / (0.02 + problems::hashed(i, 77)); });
}

inline Sparse scaled(const Sparse &a, double factor) {
  return a.mapped([=](int /*i*/, int /*j*/, double value) { return factor * value; });
}

/// A solid wall across x that seals two regions, and leaves empty rows.
inline Sparse walled(const Field &field, const Stencil &stencil) {
  Vector k = field.conductivities();
  for (std::size_t i = field.size[0] / 3; i < k.size(); i += field.size[0]) k[i] = 0;
  return pressure_matrix(field, k, stencil);
}

}  // namespace test
