// The columns that each row depends on, apart from the matrix.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// A long row depends on few of its entries, and the elections of roots read only those, nine times.
template <class Real>
class StrongColumns {
 public:
  /// Whether listing them saves more than it costs.
  static bool pays(const SplitMatrix<Real> &matrix);

  StrongColumns(const SplitMatrix<Real> &matrix, const float *threshold);

  /// On the host, without values. A row is padded with itself.
  Slices<Real> slices() const { return {start_.data(), column_.data(), nullptr, shift_}; }

 private:
  int shift_;
  std::vector<Index> start_, column_;
};

}  // namespace dpcg
