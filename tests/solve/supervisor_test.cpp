// What the supervisor decides, shown on an iteration that misbehaves to order.
#include "solve/supervisor.hpp"
#include "intake/mat_rows.hpp"

#include "cpu/cpu_executor.hpp"
#include "harness/harness.hpp"
#include "krylov/classic_cg.hpp"
#include "solve/ladder.hpp"

namespace test {
namespace {

using namespace dpcg;

/// PETSc's default test, which notes the norms that it is given.
class RecordingTest final : public ConvergenceTest {
 public:
  KSPNormType norm_type() const override { return KSP_NORM_UNPRECONDITIONED; }
  bool norm_was_chosen() const override { return false; }
  Tolerances tolerances() const override { return {rtol * norms.at(0), norms.at(0), 1e4}; }
  bool is_last(PetscInt iteration) const override { return iteration >= limit; }
  bool is_watched() const override { return true; }
  void relate_to_rhs(double /*norm*/) override {}
  void amend(double /*norm*/) override {}
  KSPConvergedReason verdict(PetscInt iteration, double norm) override {
    EXPECT_EQ(iteration, static_cast<PetscInt>(norms.size())) << "each iteration is tested once, and in order";
    norms.push_back(norm);
    return norm <= tolerances().target ? KSP_CONVERGED_RTOL : overruled(iteration);
  }

  double rtol = 1e-6;
  PetscInt limit = 100;
  Vector norms;
};

/// Changes the report of the step with this number.
using Script = std::function<void(int, StepReport &)>;

/// CG, with a script, and a record of what is asked of it.
template <class Real>
class ScriptedCg final : public ClassicCg<Real> {
 public:
  using ClassicCg<Real>::ClassicCg;

  void load(double norm) override {
    verified_after.push_back(steps);
    ClassicCg<Real>::load(norm);
  }
  StepReport step(bool anticipate) override {
    if (!this->has_directions()) restarted_after.push_back(steps);
    StepReport report = ClassicCg<Real>::step(anticipate);
    ++steps;
    if (script) script(steps, report);
    return report;
  }

  Script script;
  int steps = 0;
  std::vector<int> verified_after, restarted_after;
};

class Supervision : public testing::Test {
 protected:
  Supervision() { system.attach(rhs, x, true, false); }

  /// One attempt, on a set-up of its own. After a setback it returns no verdict.
  template <class Real>
  KSPConvergedReason attempt(const Script &script = {}, const std::function<void()> &after_set_up = {}) {
    Premises premises;
    Request &request = premises.request;
    request.precision = std::is_same_v<Real, float> ? Precision::Mixed : Precision::Double;
    request.amat = matrix;
    request.pmat = matrix;
    request.series_order = 1;  // which keeps all rows in the iteration
    Hierarchy<Real> hierarchy(*exec, false);
    hierarchy.store(premises, take_in(*exec, open_rows(matrix)));
    hierarchy.coarsen();
    hierarchy.prepare(false);
    if (after_set_up) after_set_up();
    ScriptedCg<Real> cg(*exec, hierarchy, system, lanczos);
    cg.script = script;
    const Outcome outcome = Supervisor<Real>({*exec, hierarchy.a(), hierarchy, cg, system, state}).run();
    steps = cg.steps;
    verified_after = cg.verified_after;
    restarted_after = cg.restarted_after;
    last_setback.reset();
    if (const Setback *setback = std::get_if<Setback>(&outcome)) last_setback = *setback;
    return last_setback ? KSP_CONVERGED_ITERATING : std::get<KSPConvergedReason>(outcome);
  }

  template <class Real>
  std::optional<Setback> setback_of(const Script &script) {
    attempt<Real>(script);
    return last_setback;
  }

  double true_residual() { return norm(b - a * gather(system.x().vec())) / norm(b); }

  const Sparse a = pressure_matrix({{16, 15, 14}, Shape::Swarm, 100, 6});
  const Vector b = a * random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  const Owned<Vec> rhs = distribute(b, matrix);
  const Owned<Vec> x = distribute(Vector(a.rows()), matrix);
  const std::unique_ptr<Executor> exec = make_cpu_executor(InstructionSet::Portable, 1);
  LinearSystem system{*exec, matrix};
  BestIterate best{*exec, system};
  RecordingTest test;
  Lanczos lanczos;
  SolveState state{test, best, lanczos};
  std::optional<Setback> last_setback;
  int steps = 0;
  std::vector<int> verified_after, restarted_after;
};

Script fault_at(int number, Fault fault) {
  return [=](int step, StepReport &report) {
    if (step == number) report.fault = fault;
  };
}

/// From the third step on, the recurrence stands still.
Script stall() {
  return [frozen = StepReport()](int step, StepReport &report) mutable {
    if (step == 3) frozen = report;
    if (step > 3) report = frozen;
  };
}

TEST_F(Supervision, TheStepThatTakesAwayRoundingNeedNotLowerTheResidualAsFar) {
  test.rtol = 1e-8;
  // Twice the tolerated error, which the norm of the residual does not show.
  const Vector smooth = solve(a, Vector(a.rows(), 1)).x;
  const Owned<Vec> rounding =
      distribute(60 * test.rtol * norm(random_vector(a.rows())) / norm(smooth) * smooth, matrix);
  Norms last;
  int claimed = 0;
  const auto slows_after_the_claim = [&](int step, StepReport &report) {
    if (claimed > 0 && step == claimed + 1) report.norms = {0.4 * last.plain, 0.4 * last.scaled};
    last = report.norms;
    const double targets = state.criterion.distance(report.norms) / test.rtol;
    if (targets > 1 && targets < 30) report.norms.plain = 30 * test.rtol * norm(b);  // the last step is to look fast
    if (claimed > 0 || targets > 1) return;
    claimed = step;
    check(VecAXPY(system.x().vec_to_modify(), 1, rounding));
  };
  EXPECT_EQ(attempt<float>(slows_after_the_claim), KSP_CONVERGED_RTOL);
  EXPECT_EQ(steps, claimed + 1);
  EXPECT_LE(true_residual(), test.rtol);
}

TEST_F(Supervision, ASoundSolveIsVerifiedOnlyAtItsEnd) {
  EXPECT_EQ(attempt<double>(), KSP_CONVERGED_RTOL);
  EXPECT_LT(true_residual(), test.rtol);
  EXPECT_NEAR(test.norms.back() / norm(b) / true_residual(), 1, 1e-6);
  EXPECT_GE(verified_after.at(1), steps - 1);
  EXPECT_EQ(verified_after.back(), steps);
  EXPECT_EQ(restarted_after, std::vector<int>{0});
}

TEST_F(Supervision, SinglePrecisionIsVerifiedBeforeItsDigitsRunOut) {
  test.rtol = 1e-12;
  EXPECT_EQ(attempt<float>(), KSP_CONVERGED_RTOL);
  EXPECT_LT(true_residual(), test.rtol);
  const double first_verified = test.norms.at(verified_after.at(1)) / norm(b);
  EXPECT_LT(first_verified, 1e-5);
  EXPECT_GT(first_verified, 1e-9);
}

TEST_F(Supervision, AfterAPeakTheRecurrenceIsReplacedInTimeToKeepTheDirections) {
  const Script peak = [](int step, StepReport &report) {
    if (step == 1) report.norms = {1e3 * report.norms.plain, 1e3 * report.norms.scaled};
  };
  test.rtol = 1e-6;
  EXPECT_EQ(attempt<float>(peak), KSP_CONVERGED_RTOL);
  EXPECT_GT(test.norms.at(verified_after.at(1)) / norm(b), 1e-4);
  EXPECT_EQ(restarted_after, std::vector<int>{0});
}

TEST_F(Supervision, AFalseClaimIsNotPassedOnAndLeadsToARestart) {
  const Script boast = [](int step, StepReport &report) {
    if (step == 3) report.norms = {1e-9 * report.norms.plain, 1e-9 * report.norms.scaled};
  };
  EXPECT_EQ(attempt<double>(boast), KSP_CONVERGED_RTOL);
  EXPECT_LT(true_residual(), test.rtol);
  EXPECT_GT(test.norms.at(3), test.rtol * norm(b));
  EXPECT_EQ(verified_after.at(1), 3);
  EXPECT_EQ(restarted_after, (std::vector<int>{0, 3}));
}

TEST_F(Supervision, EachFaultIsASetbackWithItsReason) {
  const std::map<Fault, KSPConvergedReason> reasons = {{Fault::NotFinite, KSP_DIVERGED_NANORINF},
                                                       {Fault::NoCurvature, KSP_DIVERGED_INDEFINITE_MAT},
                                                       {Fault::IndefinitePc, KSP_DIVERGED_INDEFINITE_PC},
                                                       {Fault::Stagnation, KSP_DIVERGED_NONSYMMETRIC}};
  for (const auto &[fault, reason] : reasons) {
    const std::optional<Setback> setback = setback_of<double>(fault_at(1, fault));
    ASSERT_TRUE(setback);
    EXPECT_EQ(setback->cause.reason, reason);
    EXPECT_FALSE(setback->cause.is_diagnosis);
  }
}

TEST_F(Supervision, AStallEndsSinglePrecision) {
  const std::optional<Setback> setback = setback_of<float>(stall());
  ASSERT_TRUE(setback);
  EXPECT_EQ(setback->trouble, Trouble::Slow);
  EXPECT_LT(state.iteration, test.limit / 2);
}

TEST_F(Supervision, AnotherAttemptTakesUpTheSolveWhereItWas) {
  ASSERT_TRUE(setback_of<float>(fault_at(5, Fault::NoCurvature)));
  EXPECT_EQ(state.iteration, 4);
  EXPECT_EQ(attempt<double>(), KSP_CONVERGED_RTOL);
  EXPECT_LT(true_residual(), test.rtol);
  EXPECT_LT(test.norms.at(5), test.norms.at(3));
}

TEST_F(Supervision, TheLastIterationIsTestedOnTheTrueResidual) {
  test.limit = 6;
  EXPECT_EQ(attempt<double>(stall()), KSP_DIVERGED_ITS);
  EXPECT_EQ(steps, 6);
  EXPECT_NEAR(test.norms.back() / norm(b) / true_residual(), 1, 1e-6);
}

TEST_F(Supervision, AMatrixThatHasChangedAsksForANewCopy) {
  const auto change = [&] { refill_unnoticed(matrix, a.mapped([](int, int, double value) { return 1.5 * value; })); };
  attempt<double>({}, change);
  ASSERT_TRUE(last_setback);
  EXPECT_EQ(last_setback->trouble, Trouble::Changed);
}

TEST(Ladder, ItsRungsGrowDearerUntilNoneIsLeft) {
  Footing footing;
  footing.has_kept_aggregates = true;
  footing.is_single = true;
  footing.hides_noise = true;
  footing.bears_inner_steps = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::FreshAggregates);
  footing.has_kept_aggregates = false;
  footing.may_be_scaled = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::ScaledUnknowns);
  footing.may_be_scaled = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::DoublePrecision);
  footing.is_single = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::KeepInRange);
  EXPECT_EQ(next_rung(Trouble::Slow, footing), Rung::InnerSteps);
  footing.keeps_in_range = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::ExactRowSums);
  footing.hides_noise = false;
  footing.can_be_factored = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::Factors);
  EXPECT_EQ(next_rung(Trouble::Dear, footing), Rung::Factors);
  footing.can_be_factored = false;
  footing.factors_broke_down = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::CycleAgain);
  footing.factors_broke_down = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::InnerSteps);
  footing.bears_inner_steps = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::Top);
}

TEST(Ladder, FixedStepsAreTriedOnceAndOnlyWithoutSymmetry) {
  Footing footing;
  footing.keeps_in_range = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::Top);
  footing.is_symmetric = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::FixedSteps);
  footing.has_fixed_steps = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::Top);
}

TEST(Ladder, NoPrecisionCuresASystemThatIsAtFault) {
  Footing footing;
  footing.is_diagnosed = true;
  footing.is_single = true;
  footing.is_symmetric = false;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::Top);
  footing.hides_noise = true;
  EXPECT_EQ(next_rung(Trouble::Stalled, footing), Rung::ExactRowSums);
}

}  // namespace
}  // namespace test
