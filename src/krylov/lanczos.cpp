#include "krylov/lanczos.hpp"

#include <petscsys.h>
// It needs the header above.
#include <petscblaslapack.h>

#include <cmath>

#include "support/error.hpp"

namespace dpcg {

void Lanczos::step(double alpha, double beta) {
  const bool first = diagonal_.empty();
  closed_ = closed_ || !(alpha > 0) || (!first && !(beta > 0));
  if (closed_) return;
  diagonal_.push_back(1 / alpha + (first ? 0 : beta / last_alpha_));
  if (!first) beside_.push_back(std::sqrt(beta) / last_alpha_);
  last_alpha_ = alpha;
}

std::vector<double> Lanczos::eigenvalues() const {
  std::vector<double> values = diagonal_;
  std::vector<double> beside = beside_;
  if (values.empty()) return values;
  beside.push_back(0);
  PetscBLASInt size = static_cast<PetscBLASInt>(values.size());
  PetscBLASInt one = 1;
  PetscBLASInt info = 0;
  double unused = 0;
  LAPACKREALsteqr_("N", &size, values.data(), beside.data(), &unused, &one, &unused, &info);
  require(info == 0, PETSC_ERR_LIB, "LAPACK's steqr failed with ", info);
  return values;
}

double Lanczos::norm_of_inverse() const {
  const std::vector<double> values = eigenvalues();
  return !values.empty() && values.front() > 0 ? 1 / values.front() : 0;
}

}  // namespace dpcg
