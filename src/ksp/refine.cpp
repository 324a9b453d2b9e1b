// KSPREFINE: iterative refinement. An inner KSP finds corrections, in single precision if it is one of this library's;
// the residual and the solution are in double. Both share the PC.
#include <cmath>

#include "ksp/ksp_type.hpp"
#include "pc/deflation_options.hpp"
#include "registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

class RefineKsp final : public KspType {
 public:
  explicit RefineKsp(KSP ksp) : KspType(ksp, "-ksp_refine_") { support({KSP_NORM_UNPRECONDITIONED}); }

  KSP inner() {
    // Four digits a step are well within single precision.
    constexpr double inner_tolerance = 1e-4;
    if (!inner_) {
      check(KSPCreate(comm_of(ksp_), inner_.out()));
      adopt(object(ksp_), inner_, "refine_");
      check(KSPSetType(inner_, KSPDPCG));
      check(KSPSetTolerances(inner_, inner_tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
      check(KSPSetSkipPCSetFromOptions(inner_, PETSC_TRUE));
    }
    PC pc = nullptr;
    check(KSPGetPC(ksp_, &pc));
    if (inner_.get()->pc != pc) check(KSPSetPC(inner_, pc));
    return inner_;
  }

 private:
  void read_options(const Options & /*options*/) override { check(KSPSetFromOptions(inner())); }
  void update() override {
    if (auto *own = KspType::of<KspType>(inner())) own->prefer_single(), own->quiet = true;
    check(KSPSetUp(inner_));
  }
  void reset() override {
    residual_.reset();
    correction_.reset();
  }
  void reset_all() override {
    reset();
    if (inner_) check(KSPReset(inner_));
  }

  double residual() {
    Mat matrix = nullptr;
    check(PCGetOperators(ksp_->pc, &matrix, nullptr));
    check(KSP_MatMult(ksp_, matrix, ksp_->vec_sol, residual_));
    check(VecAYPX(residual_, -1, ksp_->vec_rhs));
    PetscReal norm = 0;
    check(VecNorm(residual_, NORM_2, &norm));
    return norm;
  }

  KSPConvergedReason solve() override {
    // Two steps in a row that leave more than this share of the residual are stagnation.
    constexpr double least_gain = 0.9;
    if (!residual_) residual_ = duplicate(ksp_->vec_rhs), correction_ = duplicate(ksp_->vec_sol);
    inner_iterations_ = 0;
    double norm = residual();
    if (!std::isfinite(norm))
      throw Refusal(KSP_DIVERGED_NANORINF, "The matrix, right-hand side or guess holds NaN or Inf");
    for (PetscInt step = 0, idle = 0;; ++step) {
      report(step, norm);
      if (const KSPConvergedReason reason = test(step, norm); reason != KSP_CONVERGED_ITERATING) return reason;
      if (idle == 2)
        throw Refusal(KSP_DIVERGED_BREAKDOWN,
                      text("Refinement has stagnated at a residual of ", norm, ": the tolerance ",
                           "cannot be attained, or the inner solver makes no progress. ", inner_cause()));
      check((ksp_->transpose_solve == PETSC_TRUE ? KSPSolveTranspose : KSPSolve)(inner_, residual_, correction_));
      inner_iterations_ += inner_.get()->its;
      const KSPConvergedReason reason = inner_.get()->reason;
      if (reason < 0 && reason != KSP_DIVERGED_ITS && reason != KSP_DIVERGED_BREAKDOWN)
        throw Refusal(reason, "The inner solve failed. " + inner_cause());
      check(VecAXPY(ksp_->vec_sol, 1, correction_));
      const double before = std::exchange(norm, residual());
      idle = norm < least_gain * before ? 0 : idle + 1;
    }
  }
  std::string inner_cause() const {
    const auto *own = KspType::of<KspType>(inner_);
    return text("Its last reason was ", KSPConvergedReasons[inner_.get()->reason],
                own && !own->cause.empty() ? ": " + own->cause : "");
  }

  void view(PetscViewer viewer) override {
    print_line(viewer, text("inner iterations in the last solve: ", inner_iterations_));
    view_nested(viewer, "inner solver:", inner());
  }

  Owned<KSP> inner_;
  Owned<Vec> residual_, correction_;
  PetscInt inner_iterations_ = 0;
};

}  // namespace

void register_refine() {
  check(KSPRegister(KSPREFINE,
                    [](KSP ksp) { return guard([&] { KspType::install(std::make_unique<RefineKsp>(ksp)); }); }));
}

}  // namespace dpcg

PetscErrorCode KSPRefineGetInnerKSP(KSP ksp, KSP *inner) {
  return dpcg::guard([&] {
    auto *self = dpcg::KspType::of<dpcg::RefineKsp>(ksp);
    dpcg::require(self != nullptr, PETSC_ERR_ARG_WRONG, "The KSP is not of the type refine");
    *inner = self->inner();
  });
}
