// A smoother that ends each sweep with an exact solve for a few rows.
#pragma once

#include "hierarchy/coarse.hpp"
#include "spaces/aggregate_space.hpp"
#include "systems/first_level.hpp"

namespace dpcg {

/// One-sided differences on a wall can be indefinite along it, and no weight makes them fit the rows inside. After
/// this solve they have no residual, so the coarse levels need not know that weight. It is not symmetric.
template <class Real>
class PatchedSmoother final : public FirstLevel<Real> {
 public:
  /// `patch` is from find_patch().
  PatchedSmoother(SplitMatrix<Real> &matrix, std::unique_ptr<FirstLevel<Real>> smoother, Aggregates patch)
      : FirstLevel<Real>(matrix.executor(), matrix),
        smoother_(std::move(smoother)),
        patch_(matrix, std::move(patch), false) {
    factor();
  }

  PetscInt rows() const { return patch_.vectors(); }

  void apply(const Real *r, Real *z) override {
    smoother_->apply(r, z);
    solve_on_patch(r, z);
  }
  void postsmooth(const Real *r, Real *z, const Real *w, Sums sums) override {
    smoother_->postsmooth(r, z, w, {});
    solve_on_patch(r, z);
    if (sums.at != nullptr) VectorOps<Real>(this->exec_, this->a_.domain().reach).dot(sums, z, w);
  }
  void refresh() override {
    smoother_->refresh();
    factor();
  }

 private:
  void factor() {
    CoarsePlan plan;
    plan.kind = CoarseKind::Cholesky;
    solver_ = make_coarse_solver(this->exec_, patch_, plan, false);
  }
  void solve_on_patch(const Real *r, Real *z) {
    this->compute_residual(r, z);
    patch_.restrict_to(this->residual(), solver_->rhs());
    patch_.prolong(solver_->solve(), z);
  }

  std::unique_ptr<FirstLevel<Real>> smoother_;
  AggregateSpace<Real> patch_;
  std::unique_ptr<CoarseSolver<Real>> solver_;
};

}  // namespace dpcg
