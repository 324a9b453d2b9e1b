#include "solve/refinement.hpp"

#include <cmath>

#include "intake/mat_rows.hpp"

namespace dpcg {
namespace {

/// Zeros stay zeros. There is none for a matrix that is not square, or that will not tell.
Owned<Vec> inverse_diagonal_of(const Refinement::Problem &problem) {
  PetscInt rows = 0, columns = 0;
  check(MatGetSize(problem.amat, &rows, &columns));
  const Mat matrix = has_entries(problem.amat) ? problem.amat : problem.pmat;
  if (rows != columns || !has_entries(matrix)) return {};
  Owned<Vec> inverse = duplicate(problem.b);
  check(MatGetDiagonal(matrix, inverse));
  check(VecReciprocal(inverse));
  return inverse;
}

}  // namespace

Refinement::Refinement(const Problem &problem, InnerSolver &inner, ConvergenceTest &test)
    : problem_(problem),
      inner_(inner),
      test_(test),
      residual_(duplicate(problem.b)),
      scaled_(duplicate(problem.b)),
      correction_(duplicate(problem.x)),
      best_(duplicate(problem.x)) {
  if (!test.norm_was_chosen()) inverse_diagonal_ = inverse_diagonal_of(problem);
}

KSPConvergedReason Refinement::run() {
  const Norms start = residual();
  if (!std::isfinite(start.plain))
    throw Refusal(KSP_DIVERGED_NANORINF, "The matrix, right-hand side or guess holds NaN or Inf");
  keep_as_best(start.plain);
  try {
    const KSPConvergedReason reason = iterate(start);
    if (reason < 0) restore_best();
    return reason;
  } catch (const Refusal &) {
    restore_best();
    throw;
  }
}

KSPConvergedReason Refinement::iterate(Norms norms) {
  // A step that leaves more than this share of the least residual so far is idle. Two in a row are stagnation, but a
  // test whose target is not known gets longer to make up its mind.
  constexpr double least_gain = 0.9;
  constexpr PetscInt most_idle = 2, most_idle_without_target = 10;
  Criterion criterion;
  Norms least = norms;
  PetscInt idle = 0;
  for (PetscInt step = 0;; ++step) {
    KSPConvergedReason reason = test_.verdict(step, norms.plain);
    if (step == 0) criterion = Criterion(test_, measure(problem_.b), {norms}, norms.plain);
    const double target = criterion.limits().target;
    const bool fooled = criterion.applies() && !criterion.accepts_scaled(norms, idle >= most_idle);
    if ((criterion.reviews(reason, norms.plain) && fooled) || (step == 0 && test_.is_only_a_rise(reason, norms.plain)))
      reason = test_.overruled(step);
    if (reason != KSP_CONVERGED_ITERATING) return reason;
    if (idle >= (target > 0 ? most_idle : most_idle_without_target) && (norms.plain > target || fooled))
      throw Refusal(KSP_DIVERGED_BREAKDOWN,
                    text("Refinement has stagnated at a residual of ", norms.plain, ": the tolerance ",
                         "cannot be attained, or the inner solver makes no progress. ", inner_.last_outcome()));

    inner_.find_correction(residual_, correction_);
    check(VecAXPY(problem_.x, 1, correction_));
    norms = residual();
    const bool gained = norms.plain < least_gain * least.plain || norms.scaled < least_gain * least.scaled;
    // The first step may raise the residual of a sound solve, so the guess then no longer counts.
    if (step == 0) least = norms;
    least.plain = std::min(least.plain, norms.plain);
    least.scaled = std::min(least.scaled, norms.scaled);
    idle = gained ? 0 : idle + 1;
    if (norms.plain <= std::max(best_norm_, target)) keep_as_best(norms.plain);
  }
}

Norms Refinement::measure(Vec residual) {
  Norms norms;
  norms.plain = norm_of(residual);
  if (!inverse_diagonal_) return norms;
  check(VecPointwiseMult(scaled_, inverse_diagonal_, residual));
  norms.scaled = norm_of(scaled_);
  return norms;
}

Norms Refinement::residual() {
  const auto mat_mult = problem_.transposed ? MatMultTranspose : MatMult;
  check(mat_mult(problem_.amat, problem_.x, residual_));
  check(VecAYPX(residual_, -1, problem_.b));
  return measure(residual_);
}

void Refinement::keep_as_best(double norm) {
  best_norm_ = norm;
  check(VecCopy(problem_.x, best_));
}

void Refinement::restore_best() {
  check(VecCopy(best_, problem_.x));
  test_.amend(best_norm_);
}

}  // namespace dpcg
