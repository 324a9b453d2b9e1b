#include "pc/linear_record.hpp"

#include <cmath>

namespace dpcg {

double LinearRecord::project_out(Vec rest, std::vector<PetscScalar> &share) const {
  const auto count = static_cast<PetscInt>(inputs_.size());
  std::vector<Vec> inputs(inputs_.begin(), inputs_.end());
  std::vector<PetscScalar> factor(count);
  check(VecMDot(rest, count, inputs.data(), factor.data()));
  double removed = 0;
  for (PetscInt k = 0; k < count; ++k) {
    removed = std::hypot(removed, factor[k] / norms_[k]);
    factor[k] = -factor[k] / norms_[k] / norms_[k];
    share[k] -= factor[k];
  }
  check(VecMAXPY(rest, count, factor.data(), inputs.data()));
  return removed;
}

void LinearRecord::apply(const Preconditioner &precondition, Vec r, Vec z) {
  // An input gains a factor of two or more, so these outlast the digits of double.
  constexpr std::size_t most_vectors = 48;
  constexpr double rounding = 1e-14;
  // A smaller rest has lost its orthogonality to cancellation, and a second projection restores that.
  constexpr double cancelled = 0.1;
  const auto count = static_cast<PetscInt>(inputs_.size());
  std::vector<Vec> outputs(outputs_.begin(), outputs_.end());
  std::vector<PetscScalar> share(count);
  Owned<Vec> rest = duplicate(r);
  check(VecCopy(r, rest));
  const double known = project_out(rest, share);
  double size = norm_of(rest);
  if (size < cancelled * known) {
    project_out(rest, share);
    size = norm_of(rest);
  }

  if (size <= rounding * known) {
    check(VecSet(z, 0));
  } else {
    precondition(rest, z);
    if (inputs_.size() < most_vectors) {
      inputs_.push_back(std::move(rest));
      norms_.push_back(size);
      outputs_.push_back(duplicate(z));
      check(VecCopy(z, outputs_.back()));
    }
  }
  check(VecMAXPY(z, count, share.data(), outputs.data()));
}

void LinearRecord::clear() {
  inputs_.clear();
  norms_.clear();
  outputs_.clear();
}

}  // namespace dpcg
