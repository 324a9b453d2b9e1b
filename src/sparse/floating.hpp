// The null space of a pressure matrix: one constant for each sealed region.
#pragma once

#include "sparse/components.hpp"
#include "sparse/symmetric_matrix.hpp"

namespace dpcg {

/// The connected components in which every row sums to zero. All calls are collective.
class FloatingRegions {
 public:
  template <class Real>
  explicit FloatingRegions(const SymmetricMatrix<Real> &matrix);

  /// Whether row i is the first of a floating region.
  bool leads(Index i) const { return floats_[i] && root_[i] == layout_.first() + i; }
  /// For each row of a floating region, the sum of `values` over that region; zero for other rows.
  std::vector<double> totals(const std::vector<double> &values) const;

 private:
  Layout layout_;
  std::vector<PetscInt> root_;
  std::vector<Index> region_;  ///< the place of the row's root among the ghosts of `roots_`
  std::vector<bool> floats_;
  std::unique_ptr<Halo> roots_;
};

}  // namespace dpcg
