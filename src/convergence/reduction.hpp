// The test of a solve that serves as a preconditioner.
#pragma once

#include "convergence/stopping.hpp"

namespace dpcg {

/// It is satisfied once the plain residual has fallen by a factor, and takes at least one iteration. The end of the
/// iterations is no failure.
class Reduction final : public ConvergenceTest {
 public:
  Reduction(double factor, PetscInt most_iterations) : factor_(factor), most_iterations_(most_iterations) {}

  KSPNormType norm_type() const override { return KSP_NORM_UNPRECONDITIONED; }
  bool norm_was_chosen() const override { return true; }
  Tolerances tolerances() const override { return {factor_ * first_, first_, 0}; }
  bool is_last(PetscInt iteration) const override { return iteration >= most_iterations_; }
  bool wants_one_step() const override { return most_iterations_ == 1; }
  bool is_watched() const override { return false; }
  void relate_to_rhs(double /*norm*/) override {}
  void amend(double /*norm*/) override {}
  KSPConvergedReason verdict(PetscInt iteration, double norm) override {
    if (iteration == 0) {
      first_ = norm;
      return KSP_CONVERGED_ITERATING;
    }
    ++iterations_;
    if (norm <= factor_ * first_) return KSP_CONVERGED_RTOL;
    return is_last(iteration) ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  }
  PetscInt iterations() const { return iterations_; }

 private:
  double factor_, first_ = 0;
  PetscInt most_iterations_, iterations_ = 0;
};

}  // namespace dpcg
