// KSPREFINE: iterative refinement. An inner KSP finds corrections, in single precision if it is one of this library's;
// the residual and the solution are in double. Both share the PC.
#include "ksp/ksp_type.hpp"
#include "pc/deflation_options.hpp"
#include "solve/refinement.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

class RefineKsp final : public KspType, InnerSolver {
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
    if (auto *own = KspType::of<KspType>(inner())) {
      own->prefer_single();
      own->quiet = true;
      own->borrows_pc = true;
    }
    check(KSPSetUp(inner_));
  }
  void reset() override {}
  // A KSP that is being destroyed has let go of its PC, which another may still need.
  void reset_all() override {
    if (inner_ && ksp_->pc != nullptr) check(KSPReset(inner_));
  }

  KSPConvergedReason solve() override {
    Refinement::Problem problem;
    check(PCGetOperators(ksp_->pc, &problem.amat, &problem.pmat));
    problem.b = ksp_->vec_rhs;
    problem.x = ksp_->vec_sol;
    problem.transposed = ksp_->transpose_solve == PETSC_TRUE;
    inner_iterations_ = 0;
    return Refinement(problem, *this, *this).run();
  }

  void find_correction(Vec r, Vec e) override {
    const auto ksp_solve = ksp_->transpose_solve == PETSC_TRUE ? KSPSolveTranspose : KSPSolve;
    check(ksp_solve(inner_, r, e));
    inner_iterations_ += inner_.get()->its;
    const KSPConvergedReason reason = inner_.get()->reason;
    if (reason < 0 && reason != KSP_DIVERGED_ITS && reason != KSP_DIVERGED_BREAKDOWN)
      throw Refusal(reason, "The inner solve failed. " + last_outcome());
  }

  std::string last_outcome() const override {
    const auto *own = KspType::of<KspType>(inner_);
    return text("Its last reason was ", KSPConvergedReasons[inner_.get()->reason],
                own && !own->cause.empty() ? ": " + own->cause : "");
  }

  void view(PetscViewer viewer) override {
    print_line(viewer, text("inner iterations in the last solve: ", inner_iterations_));
    view_nested(viewer, "inner solver:", inner());
  }

  Owned<KSP> inner_;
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
