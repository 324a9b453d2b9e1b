#include "pc/linear_record.hpp"

#include <cmath>

namespace dpcg {

void LinearRecord::apply(const Preconditioner &precondition, Vec r, Vec z) {
  // An input gains a factor of two or more, so these outlast the digits of double.
  constexpr std::size_t most_vectors = 48;
  constexpr double rounding = 1e-14;
  const auto count = static_cast<PetscInt>(inputs_.size());
  std::vector<Vec> inputs(inputs_.begin(), inputs_.end());
  std::vector<Vec> outputs(outputs_.begin(), outputs_.end());
  std::vector<PetscScalar> share(count), negated(count);
  check(VecMDot(r, count, inputs.data(), share.data()));
  double known = 0;  // the norm of the part of r that the inputs span
  for (PetscInt k = 0; k < count; ++k) {
    known = std::hypot(known, share[k] / norms_[k]);
    share[k] = share[k] / norms_[k] / norms_[k];
    negated[k] = -share[k];
  }
  Owned<Vec> rest = duplicate(r);
  check(VecCopy(r, rest));
  check(VecMAXPY(rest, count, negated.data(), inputs.data()));

  const double size = norm_of(rest);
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
