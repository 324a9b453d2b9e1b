// Matrices as an element library leaves them.
#pragma once

#include "harness/algebra.hpp"

namespace test {

/// Trilinear elements between the cells of the field, held at the first node. Couplings along the axes are stored
/// zeros.
inline Sparse trilinear_elements(const Field &field) {
  // Twelve times the stiffness between two corners, by the number of axes along which they differ.
  constexpr std::array<double, 4> stiffness = {4, 0, -1, -1};
  const Vector k = field.conductivities();
  const problems::Cell &size = field.size;
  const auto offset = [&](int corner) { return corner % 2 + size[0] * (corner / 2 % 2 + size[1] * (corner / 4)); };
  Sparse a(static_cast<int>(k.size()));
  for (int i = 0; i < a.rows(); ++i) {
    const problems::Cell cell = field.cell(i);
    if (cell[0] + 1 == size[0] || cell[1] + 1 == size[1] || cell[2] + 1 == size[2]) continue;
    for (int one = 0; one < 8; ++one)
      for (int other = 0; other < 8; ++other)
        a.row[i + offset(one)][i + offset(other)] += k[i] * stiffness.at(__builtin_popcount(one ^ other));
  }
  a.row[0][0] *= 2;
  return a;
}

/// Each stored entry moves by up to this share of its row's diagonal entry.
inline Sparse with_rounding(Sparse a, double share = 2e-16) {
  for (int i = 0; i < a.rows(); ++i) {
    const double noise = share * a(i, i);
    for (auto &[j, value] : a.row[i]) value += noise * (2 * problems::hashed(i, j) - 1);
  }
  return a;
}

}  // namespace test
