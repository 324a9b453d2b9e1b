// KSPREFINE: iterative refinement. An inner KSP finds corrections, in single precision if it is one of this library's;
// the residual and the solution are in double. Both share the PC.
#include <cmath>

#include "convergence/criterion.hpp"
#include "intake/mat_rows.hpp"
#include "ksp/ksp_type.hpp"
#include "pc/deflation_options.hpp"
#include "support/registry.hpp"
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
    if (auto *own = KspType::of<KspType>(inner())) {
      own->prefer_single();
      own->quiet = own->borrows_pc = true;
    }
    check(KSPSetUp(inner_));
  }
  void reset() override {
    for (Owned<Vec> *vec : {&residual_, &correction_, &best_, &inverse_diagonal_, &scaled_}) vec->reset();
  }
  // A KSP that is being destroyed has let go of its PC, which another may still need.
  void reset_all() override {
    reset();
    if (inner_ && ksp_->pc != nullptr) check(KSPReset(inner_));
  }

  /// Zeros stay zeros. There is none for a matrix that is not square, or that will not tell.
  void find_inverse_diagonal() {
    Mat amat = nullptr, pmat = nullptr;
    PetscInt rows = 0, columns = 0;
    check(PCGetOperators(ksp_->pc, &amat, &pmat));
    check(MatGetSize(amat, &rows, &columns));
    const Mat matrix = has_entries(amat) ? amat : pmat;
    inverse_diagonal_.reset();
    if (rows != columns || !has_entries(matrix) || norm_was_chosen()) return;
    inverse_diagonal_ = duplicate(ksp_->vec_rhs);
    check(MatGetDiagonal(matrix, inverse_diagonal_));
    check(VecReciprocal(inverse_diagonal_));
  }

  Norms measure(Vec residual) {
    Norms norms;
    norms.plain = norm_of(residual);
    if (!inverse_diagonal_) return norms;
    check(VecPointwiseMult(scaled_, inverse_diagonal_, residual));
    norms.scaled = norm_of(scaled_);
    return norms;
  }

  Norms residual() {
    Mat matrix = nullptr;
    check(PCGetOperators(ksp_->pc, &matrix, nullptr));
    check(KSP_MatMult(ksp_, matrix, ksp_->vec_sol, residual_));
    check(VecAYPX(residual_, -1, ksp_->vec_rhs));
    return measure(residual_);
  }

  KSPConvergedReason solve() override {
    if (!residual_) {
      for (Owned<Vec> *vec : {&residual_, &scaled_}) *vec = duplicate(ksp_->vec_rhs);
      for (Owned<Vec> *vec : {&correction_, &best_}) *vec = duplicate(ksp_->vec_sol);
    }
    find_inverse_diagonal();
    inner_iterations_ = 0;
    const Norms start = residual();
    if (!std::isfinite(start.plain))
      throw Refusal(KSP_DIVERGED_NANORINF, "The matrix, right-hand side or guess holds NaN or Inf");
    best_norm_ = start.plain;
    check(VecCopy(ksp_->vec_sol, best_));
    try {
      const KSPConvergedReason reason = iterate(start);
      if (reason < 0) restore_best();
      return reason;
    } catch (const Refusal &) {
      restore_best();
      throw;
    }
  }

  KSPConvergedReason iterate(Norms norms) {
    // A step that leaves more than this share of the residual is idle. Two in a row are stagnation, but a test whose
    // target is not known gets longer to make up its mind.
    constexpr double least_gain = 0.9;
    constexpr PetscInt most_idle = 2, most_idle_without_target = 10;
    Criterion criterion;
    for (PetscInt step = 0, idle = 0;; ++step) {
      KSPConvergedReason reason = verdict(step, norms.plain);
      if (step == 0) criterion = Criterion(*this, measure(ksp_->vec_rhs), {norms}, norms.plain);
      const double target = criterion.limits().target;
      const bool fooled = criterion.applies() && !criterion.accepts_scaled(norms, idle >= most_idle);
      if ((criterion.reviews(reason, norms.plain) && fooled) || (step == 0 && is_only_a_rise(reason, norms.plain)))
        reason = overruled(step);
      if (reason != KSP_CONVERGED_ITERATING) return reason;
      if (idle >= (target > 0 ? most_idle : most_idle_without_target) && (norms.plain > target || fooled))
        throw Refusal(KSP_DIVERGED_BREAKDOWN,
                      text("Refinement has stagnated at a residual of ", norms.plain, ": the tolerance ",
                           "cannot be attained, or the inner solver makes no progress. ", inner_cause()));
      correct();
      const Norms before = std::exchange(norms, residual());
      idle = norms.plain < least_gain * before.plain || norms.scaled < least_gain * before.scaled ? 0 : idle + 1;
      if (!(norms.plain <= std::max(best_norm_, target))) continue;
      best_norm_ = norms.plain;
      check(VecCopy(ksp_->vec_sol, best_));
    }
  }

  void correct() {
    check((ksp_->transpose_solve == PETSC_TRUE ? KSPSolveTranspose : KSPSolve)(inner_, residual_, correction_));
    inner_iterations_ += inner_.get()->its;
    const KSPConvergedReason reason = inner_.get()->reason;
    if (reason < 0 && reason != KSP_DIVERGED_ITS && reason != KSP_DIVERGED_BREAKDOWN)
      throw Refusal(reason, "The inner solve failed. " + inner_cause());
    check(VecAXPY(ksp_->vec_sol, 1, correction_));
  }

  void restore_best() {
    check(VecCopy(best_, ksp_->vec_sol));
    amend(best_norm_);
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
  Owned<Vec> residual_, correction_, best_, inverse_diagonal_, scaled_;
  double best_norm_ = 0;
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
