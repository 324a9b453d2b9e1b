// Makes a preconditioner that varies look like one matrix, as GMRES and BiCGStab need it to.
#pragma once

#include <functional>
#include <vector>

#include "support/owned.hpp"

namespace dpcg {

/// Keeps an orthogonal basis of all inputs so far, with the output for each of its vectors. Only what a new input adds
/// to their span goes to the preconditioner. All calls are collective.
class LinearRecord {
 public:
  using Preconditioner = std::function<void(Vec r, Vec z)>;

  void apply(const Preconditioner &precondition, Vec r, Vec z);
  void clear();

 private:
  /// Takes from `rest` its part in the span of the inputs, and adds that part's coefficients to `share`. Returns its
  /// norm.
  double project_out(Vec rest, std::vector<PetscScalar> &share) const;

  std::vector<Owned<Vec>> inputs_, outputs_;
  std::vector<double> norms_;  ///< of the inputs
};

}  // namespace dpcg
