#include "solve/bordered_solver.hpp"

#include <cmath>

namespace dpcg {
namespace {

/// The test of a solve with K. The limit on its iterations and the choice of criterion are the application's.
class InteriorTest final : public ConvergenceTest {
 public:
  InteriorTest(const Tolerances &limits, const ConvergenceTest &outer, PetscInt &iterations)
      : limits_(limits), outer_(outer), iterations_(iterations) {}

  KSPNormType norm_type() const override { return KSP_NORM_UNPRECONDITIONED; }
  bool norm_was_chosen() const override { return outer_.norm_was_chosen(); }
  Tolerances tolerances() const override { return limits_; }
  bool is_last(PetscInt iteration) const override { return outer_.is_last(iteration); }
  bool is_watched() const override { return false; }
  void relate_to_rhs(double /*norm*/) override {}
  void amend(double /*norm*/) override {}
  KSPConvergedReason verdict(PetscInt iteration, double norm) override {
    if (iteration > 0) ++iterations_;
    return norm <= limits_.target ? KSP_CONVERGED_RTOL : overruled(iteration);
  }

 private:
  Tolerances limits_;
  const ConvergenceTest &outer_;
  PetscInt &iterations_;
};

/// What the last step says about x.
struct Standing {
  bool is_vouched_for = false;  ///< it has not come about by cancellation, so it is as right as the solve with K
  bool is_settled = false;      ///< nor did the border ask for any change to speak of
};

/// What a step asks of K, once the test has seen the guess. The responses get the same relative tolerance.
Tolerances limits_of_step(const ConvergenceTest &test, double norm) {
  constexpr double margin = 0.3, where_unknown = 1e-8, loosest = 1e-2;
  const Tolerances given = test.tolerances();
  if (given.target == 0 || given.reference == 0) return {where_unknown * norm, norm, 0};
  return {std::min(margin * given.target, loosest * given.reference), given.reference, 0};
}

}  // namespace

BorderedSolver::BorderedSolver(const Request &request, const std::vector<PetscInt> &constraints, bool transposed)
    : matrix_(request.amat), transposed_(transposed), border_(matrix_, constraints, transposed), solver_(matrix_) {
  Request of_interior;
  of_interior.amat = border_.interior();
  of_interior.pmat = border_.interior();
  of_interior.series_order = request.series_order;
  of_interior.precision = request.precision;
  solver_.set_up(of_interior);
}

double BorderedSolver::residual_norm(Vec b, Vec x) const {
  const Owned<Vec> r = duplicate(b);
  check(transposed_ ? MatMultTranspose(matrix_, x, r) : MatMult(matrix_, x, r));
  check(VecAYPX(r, -1, b));
  return norm_of(r);
}

/// Returns whether it has converged.
bool BorderedSolver::solve_interior(Vec f, Vec x, const Tolerances &limits, ConvergenceTest &test) {
  InteriorTest inner(limits, test, inner_iterations_);
  try {
    return solver_.solve(f, x, norm_of(x) == 0, false, inner) > 0;
  } catch (const Refusal &refusal) {
    throw Refusal(refusal.reason, text("For the matrix without its constraint rows: ", refusal.what()));
  }
}

/// The response to a tie is -1 throughout its sealed region, so that guess mostly saves a solve.
void BorderedSolver::factor_complement(double tolerance, ConvergenceTest &test) {
  constexpr double tightest = 1e-9;  // the steps make up for the rest
  tolerance = std::max(tolerance, tightest);
  if (tolerance >= tolerance_of_responses_) return;
  const std::size_t size = border_.size();
  complement_.clear();
  bool have_converged = true;
  for (std::size_t k = 0; k < size; ++k) {
    if (k == response_.size())
      check(VecSet(response_.emplace_back(duplicate(border_.column(k))), border_.is_tie(k) ? -1 : 0));
    const double norm = norm_of(border_.column(k));
    if (!solve_interior(border_.column(k), response_[k], {tolerance * norm, norm, 0}, test)) have_converged = false;
    std::vector<double> unit(size);
    unit[k] = -1;
    for (const double entry : border_.rows_times(response_[k], unit)) complement_.push_back(-entry);
  }
  auto order = static_cast<PetscBLASInt>(size);
  PetscBLASInt zero_pivot = 0;
  pivots_.resize(size);
  LAPACKgetrf_(&order, &order, complement_.data(), &order, pivots_.data(), &zero_pivot);
  if (zero_pivot != 0)
    throw Refusal(KSP_DIVERGED_BREAKDOWN,
                  "The matrix is singular: its constraint rows are not independent, or do not fix the solution");
  tolerance_of_responses_ = have_converged ? tolerance : 1;
}

/// Returns how far the responses have moved x, relative to its size; infinity if the solve with K fell short.
double BorderedSolver::step(Vec b, Vec x, const Tolerances &limits, ConvergenceTest &test) {
  const Owned<Vec> f = duplicate(border_.column(0));
  const Owned<Vec> w = duplicate(f);
  std::vector<double> change = border_.split(b, f);
  std::vector<double> y = border_.split_unknowns(x, w);
  for (std::size_t k = 0; k < y.size(); ++k) check(VecAXPY(f, -y[k], border_.column(k)));
  const bool has_converged = solve_interior(f, w, limits, test);

  const std::vector<double> reached = border_.rows_times(w, y);
  for (std::size_t k = 0; k < y.size(); ++k) change[k] -= reached[k];
  auto order = static_cast<PetscBLASInt>(y.size());
  PetscBLASInt one = 1;
  PetscBLASInt unused = 0;
  LAPACKgetrs_("N", &order, &one, complement_.data(), &order, pivots_.data(), change.data(), &order, &unused);
  double moved = 0;
  for (std::size_t k = 0; k < y.size(); ++k) {
    y[k] += change[k];
    check(VecAXPY(w, -change[k], response_[k]));
    moved += std::abs(change[k]) * norm_of(response_[k]);
  }
  border_.join(w, y, x);
  if (!has_converged) return std::numeric_limits<double>::infinity();
  return moved > 0 ? moved / norm_of(w) : 0;
}

/// Under the default criterion, only a step vouches for x.
KSPConvergedReason BorderedSolver::solve(Vec b, Vec x, ConvergenceTest &test) {
  constexpr int most_idle = 3;
  inner_iterations_ = 0;
  Tolerances limits;
  Standing standing;
  double least = std::numeric_limits<double>::infinity();
  int idle = 0;
  for (PetscInt iteration = 0;; ++iteration) {
    const double norm = residual_norm(b, x);
    if (!std::isfinite(norm))
      throw Refusal(KSP_DIVERGED_NANORINF, "The right-hand side or the solution holds NaN or Inf");
    KSPConvergedReason reason = test.verdict(iteration, norm);
    if (iteration == 0) limits = limits_of_step(test, norm);
    const bool is_doubted =
        !standing.is_vouched_for && !test.norm_was_chosen() && norm > 0 && norm <= test.tolerances().target;
    if ((claims_accuracy(reason) && is_doubted) || test.is_only_a_rise(reason, norm))
      reason = test.overruled(iteration);
    if (reason != KSP_CONVERGED_ITERATING) return reason;
    if (norm == 0) return KSP_CONVERGED_ATOL;

    idle = norm < least / 2 ? 0 : idle + 1;
    least = std::min(least, norm);
    if (idle > 0 && standing.is_settled && !test.norm_was_chosen()) return KSP_CONVERGED_STEP_LENGTH;
    if (idle == most_idle && test.norm_type() != KSP_NORM_NONE)
      throw Refusal(KSP_DIVERGED_BREAKDOWN, text("The residual stays at ", norm,
                                                 ": the tolerance is below what double precision can attain, or the "
                                                 "constraint rows are nearly dependent"));
    const double tolerance = limits.target / limits.reference;
    factor_complement(tolerance, test);
    const double moved = step(b, x, limits, test);
    standing.is_vouched_for = moved * std::max(tolerance_of_responses_ / tolerance, 1.0) <= 3;
    standing.is_settled = standing.is_vouched_for && moved <= 30 * tolerance;
  }
}

std::vector<std::string> BorderedSolver::describe() const {
  std::vector<std::string> lines = solver_.describe();
  lines.insert(lines.begin(),
               text(border_.constraints(),
                    " constraint row(s) set apart; inner iterations in the last solve: ", inner_iterations_));
  return lines;
}

}  // namespace dpcg
