#include "pc/linear_record.hpp"

#include <algorithm>

namespace dpcg {

void LinearRecord::apply(const Preconditioner &precondition, Vec r, Vec z) {
  // An input gains a factor of two or more, so these outlast the digits of double.
  constexpr std::size_t most_vectors = 48;
  constexpr double rounding = 1e-14;
  const auto count = static_cast<PetscInt>(inputs_.size());
  std::vector<Vec> inputs(inputs_.begin(), inputs_.end());
  std::vector<Vec> outputs(outputs_.begin(), outputs_.end());
  std::vector<PetscScalar> share(count), negated(count);
  Owned<Vec> rest = duplicate(r);
  check(VecCopy(r, rest));
  check(VecMDot(r, count, inputs.data(), share.data()));
  std::transform(share.begin(), share.end(), negated.begin(), std::negate<>());
  check(VecMAXPY(rest, count, negated.data(), inputs.data()));

  const double size = norm_of(rest);
  if (size <= rounding * norm_of(r)) {
    check(VecSet(z, 0));
  } else {
    Owned<Vec> output = duplicate(z);
    check(VecScale(rest, 1 / size));
    precondition(rest, output);
    check(VecAXPBY(z, size, 0, output));
    if (inputs_.size() < most_vectors) {
      inputs_.push_back(std::move(rest));
      outputs_.push_back(std::move(output));
    }
  }
  check(VecMAXPY(z, count, share.data(), outputs.data()));
}

void LinearRecord::clear() {
  inputs_.clear();
  outputs_.clear();
}

}  // namespace dpcg
