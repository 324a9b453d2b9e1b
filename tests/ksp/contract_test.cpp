// What applications do with PETSc's CG, they can do with every KSP of the library.
#include <cfenv>

#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field mild_swarm{{13, 12, 11}, Shape::Swarm, 100, 5};

class Contract : public testing::Test {
 protected:
  Sparse a = pressure_matrix(mild_swarm), singular = pressure_matrix(mild_swarm, {Walls::Neumann});
  Vector b = without_mean(random_vector(a.rows()));
  Owned<Mat> matrix = distribute(a);
  /// Easy enough for the row projections.
  Sparse easy = a.mapped([](int i, int j, double value) { return i == j ? 2 * value : value; });
};

const std::array<const char *, 5> types = {"-ksp_type dpcg", "-ksp_type dpcg -ksp_dpcg_precision single",
                                           "-ksp_type cgnr", "-ksp_type cgmn -ksp_cgmn_precision single",
                                           "-ksp_type refine"};

/// A test that the application has written, and a record of its calls.
struct OwnTest {
  OwnTest(KSP ksp, std::function<KSPConvergedReason(KSP, PetscInt, double)> body) : verdict(std::move(body)) {
    const auto call = [](KSP self, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context) {
      auto &own = *static_cast<OwnTest *>(context);
      own.calls.push_back(iteration);
      return dpcg::guard([&] { *reason = own.verdict(self, iteration, norm); });
    };
    check(KSPSetConvergenceTest(ksp, call, this, nullptr));
  }
  bool was_called_once_for_each(PetscInt iterations) const {
    std::vector<PetscInt> expected(iterations + 1);
    std::iota(expected.begin(), expected.end(), 0);
    return calls == expected;
  }
  std::function<KSPConvergedReason(KSP, PetscInt, double)> verdict;
  std::vector<PetscInt> calls;
};

TEST_F(Contract, ATestMayKeepState) {
  for (const char *type : types) {
    Session session(distribute(easy), type);
    int streak = 0;
    const OwnTest test(session.ksp, [&](KSP /*ksp*/, PetscInt /*iteration*/, double residual) {
      streak = residual < 1e-9 * norm(b) ? streak + 1 : 0;
      return streak % 3 == 0 && streak > 0 ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
    });
    const Result result = session.solve(b);
    EXPECT_TRUE(solved(result, easy, b, 200, 1e-9)) << type;
    EXPECT_TRUE(test.was_called_once_for_each(result.iterations)) << type;
  }
}

TEST_F(Contract, ATestIsCalledOnceAcrossAChangeOfPrecision) {
  const Sparse steep = pressure_matrix({mild_swarm.size, Shape::Swarm, 1e12}, {Walls::Neumann});
  Session session(distribute(steep));
  const OwnTest test(session.ksp, [](KSP /*ksp*/, PetscInt iteration, double /*norm*/) {
    return iteration == 200 ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  });
  EXPECT_TRUE(solved(session.solve(steep * b), steep, steep * b, 200, 1e-12));
  EXPECT_TRUE(contains(session.view(), "precision: double"));
  EXPECT_TRUE(test.was_called_once_for_each(200));
}

TEST_F(Contract, AFailureOfSinglePrecisionDoesNotRaiseTheFloor) {
  const Sparse steep = pressure_matrix({mild_swarm.size, Shape::Swarm, 1e12}, {Walls::Neumann});
  const Result result = solve(steep, steep * b, "-ksp_rtol 1e-14 -ksp_norm_type unpreconditioned");
  EXPECT_TRUE(solved(result, steep, steep * b, 200, 1e-14));
}

TEST_F(Contract, ATestMayWrapTheDefaultOnASlightlyInconsistentSystem) {
  const Sparse plane = pressure_matrix({{90, 80, 1}, Shape::Swarm}, {Walls::Neumann});
  const Vector rhs = without_mean(random_vector(plane.rows())) + Vector(plane.rows(), 1e-8);
  Session session(distribute(plane), "-ksp_rtol 1e-5 -ksp_dpcg_space stripes");
  void *context = nullptr;
  check(KSPConvergedDefaultCreate(&context));
  const OwnTest test(session.ksp, [&](KSP ksp, PetscInt iteration, double residual) {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPConvergedDefault(ksp, iteration, residual, &reason, context));
    return reason;
  });
  const Result result = session.solve(rhs);
  EXPECT_TRUE(solved(result, plane, rhs, 400, 1e-5));
  EXPECT_TRUE(test.was_called_once_for_each(result.iterations));
  check(PetscFree(context));
}

TEST_F(Contract, ATestMayBeDelayedPastTheFloor) {
  for (const char *type : types) {
    const Result result = solve(easy, b, text(type, " -ksp_check_norm_iteration 120"));
    EXPECT_TRUE(solved(result, easy, b, 121)) << type;
    EXPECT_EQ(result.iterations, 121) << type;
  }
}

TEST_F(Contract, NormsWithAGuessAreRelativeToTheRightHandSide) {
  const Vector guess(a.rows(), 1e-30);
  for (const double unit : {1e9, 1e-9})
    for (const char *options :
         {"-ksp_norm_type preconditioned", "-ksp_norm_type natural", "-ksp_norm_type preconditioned -ksp_type cgnr",
          "-ksp_norm_type preconditioned -ksp_type cgmn"}) {
      const Owned<Mat> amat = distribute(scaled(easy, unit)), pmat = distribute(easy);
      const Result from_zero = Session(amat, options, pmat).solve(b);
      const Result from_guess = Session(amat, options, pmat).solve(b, guess);
      EXPECT_TRUE(solved(from_guess, scaled(easy, unit), b, from_zero.iterations, 1e-6)) << options << unit;
      EXPECT_EQ(from_guess.iterations, from_zero.iterations) << options << unit;
    }
}

TEST_F(Contract, AChangeThatLeavesTheStateAlone) {
  for (const char *type : types)
    for (const double change : {30.0, 1.001}) {
      const Owned<Mat> changing = distribute(easy);
      Session session(changing, type);
      const Result before = session.solve(b);
      Sparse after = easy;
      for (int i = 0; i < after.rows(); i += 2) after.row[i][i] *= change;
      refill_unnoticed(changing, after);
      EXPECT_TRUE(solved(session.solve(b), after, b, 3 * before.iterations)) << type << change;
    }
}

TEST_F(Contract, EvenATinyOneWhereItDecidesTheAnswer) {
  const auto shifted = [&](double share) {
    return singular.mapped([=](int i, int j, double value) { return i == j ? value * (1 + share) : value; });
  };
  const Vector source(a.rows(), 1);
  for (const char *precision : {"mixed", "double"}) {
    const Owned<Mat> changing = distribute(shifted(1e-7));
    Session session(changing, text("-ksp_rtol 1e-6 -ksp_dpcg_precision ", precision));
    EXPECT_TRUE(solved(session.solve(source), shifted(1e-7), source, 60, 1e-6)) << precision;
    refill_unnoticed(changing, shifted(1e-6));
    EXPECT_TRUE(solved(session.solve(source), shifted(1e-6), source, 150, 1e-6)) << precision;
  }
}

TEST_F(Contract, ATransposedSolveFollowsSuchAChangeToo) {
  const Sparse before = with_drift(easy, mild_swarm, 1), after = with_drift(scaled(easy, 5), mild_swarm, 3);
  for (const char *type : types) {
    const Owned<Mat> changing = distribute(before);
    Session session(changing, type);
    EXPECT_TRUE(solved(session.solve(b, {}, true), before.transposed(), b, 200)) << type;
    refill_unnoticed(changing, after);
    EXPECT_TRUE(solved(session.solve(b, {}, true), after.transposed(), b, 400)) << type;
  }
}

TEST_F(Contract, ANestWithAShellBlock) {
  const Owned<Mat> shell = hidden(matrix);
  const auto nest = [](std::array<Mat, 4> blocks) {
    Owned<Mat> result;
    check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, blocks.data(), result.out()));
    return result;
  };
  const Owned<Mat> amat = nest({matrix, nullptr, nullptr, shell});
  Owned<Mat> pmat;
  check(MatConvert(nest({matrix, nullptr, nullptr, matrix}), MATAIJ, MAT_INITIAL_MATRIX, pmat.out()));
  const Vector rhs = random_vector(2 * a.rows());
  const Result result = Session(amat, "", pmat).solve(rhs);
  EXPECT_GT(result.reason, 0);
  EXPECT_LT(distance(result.x, Session(pmat).solve(rhs).x), 1e-6);
}

TEST_F(Contract, TheOperatorIsDiagnosedAndNotItsStandIn) {
  const Vector source(a.rows(), 1);
  const Owned<Mat> floating = distribute(singular);
  EXPECT_TRUE(solved(Session(hidden(matrix), "", floating).solve(source), a, source, 80));
  EXPECT_TRUE(solved(Session(hidden(floating), "", matrix).solve(b), singular, b, 80));
  EXPECT_TRUE(refused(Session(hidden(floating), "", matrix).solve(source), KSP_DIVERGED_BREAKDOWN, "inconsistent"));
  EXPECT_TRUE(solved(Session(hidden(distribute(scaled(a, -3))), "", matrix).solve(b), scaled(a, -3), b, 30));
  const Owned<Mat> unfit = distribute(a.mapped([](int i, int j, double value) { return i == j ? 0 : value; }));
  EXPECT_TRUE(solved(Session(hidden(distribute(easy)), "-pc_type none", unfit).solve(b), easy, b, 200));
  EXPECT_TRUE(refused(Session(hidden(matrix), "", unfit).solve(b), KSP_DIVERGED_PC_FAILED, "preconditioning matrix"));
}

TEST_F(Contract, FiniteDifferencesAreSolvedDownToTheirNoise) {
  const auto function = [](void *context, Vec u, Vec f) { return MatMult(static_cast<Mat>(context), u, f); };
  PetscInt n = 0;
  check(MatGetLocalSize(matrix, &n, nullptr));
  const Owned<Vec> base = distribute(random_vector(a.rows(), 3), matrix);
  Owned<Mat> differences;
  check(MatCreateMFFD(PETSC_COMM_WORLD, n, n, a.rows(), a.rows(), differences.out()));
  check(MatMFFDSetFunction(differences, function, matrix.get()));
  check(MatMFFDSetBase(differences, base, nullptr));
  check(MatAssemblyBegin(differences, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(differences, MAT_FINAL_ASSEMBLY));
  for (const char *pc : {"neumann2", "jacobi"})
    EXPECT_TRUE(solved(Session(differences, text("-ksp_rtol 1e-10 -pc_type ", pc), matrix).solve(b), a, b, 80, 1e-4))
        << pc;
  // From a smooth base, most of the noise is the rounding of the shifted argument.
  check(VecSet(base, 1e3));
  check(MatMFFDSetBase(differences, base, nullptr));
  EXPECT_TRUE(solved(Session(differences, "-ksp_rtol 1e-10", matrix).solve(b), a, b, 80, 1e-2));
  EXPECT_TRUE(refused(Session(hidden(matrix), "-ksp_rtol 1e-20", matrix).solve(b), KSP_DIVERGED_BREAKDOWN, "attain"));
}

TEST_F(Contract, TheNullSpaceIsTreatedAsCgTreatsIt) {
  const auto pin_first = [](MatNullSpace /*null*/, Vec x, void * /*context*/) {
    return dpcg::guard([&] { check(VecShift(x, -gather(x)[0])); });
  };
  const Vector guess = random_vector(a.rows(), 2) + Vector(a.rows(), 1000);
  for (const bool pinned : {false, true}) {
    const Owned<Mat> floating = distribute(singular);
    declare_constant_null_space(floating);
    MatNullSpace null = nullptr;
    check(MatGetNullSpace(floating, &null));
    if (pinned) check(MatNullSpaceSetFunction(null, pin_first, nullptr));
    for (const Vector &start : {Vector(), guess}) {
      const Vector expected = Session(floating, "-ksp_type cg -pc_type jacobi -ksp_rtol 1e-11").solve(b, start).x;
      for (const char *options : {"", "-pc_type gamg", "-ksp_type refine"})
        EXPECT_LT(norm(Session(floating, options).solve(b, start).x - expected), 1e-5 * norm(without_mean(expected)))
            << options << pinned;
    }
  }
}

TEST_F(Contract, RowProjectionsKeepOutOfTheNullSpaceToo) {
  const Sparse small = pressure_matrix({{7, 6, 1}, Shape::Uniform}, {Walls::Neumann});
  const Owned<Mat> floating = distribute(small);
  declare_constant_null_space(floating);
  const Vector truth = without_mean(random_vector(42));
  EXPECT_LT(distance(Session(floating, "-ksp_type carpcg -ksp_carpcg_blocks 3").solve(small * truth).x, truth), 1e-6);
}

TEST_F(Contract, AnUndeclaredNullSpaceKeepsItsLevelWhenTheGuessIsScaled) {
  const Vector guess = 1e3 * random_vector(a.rows(), 2) + Vector(a.rows(), 1e5);
  const Result result = Session(distribute(singular), "-ksp_rtol 1e-6").solve(b, guess);
  EXPECT_TRUE(solved(result, singular, b, 30, 1e-6));
  EXPECT_NEAR(dot(result.x, Vector(a.rows(), 1)) / a.rows(), 1e5, 1e3);
}

TEST_F(Contract, ThePcMayChangeItsType) {
  const Sparse large = scaled(easy, 1e6);
  Session session(distribute(large));
  for (const PCType type : {PCJACOBI, PCNONE, PCNEUMANN2, PCSOR, PCLEVELILU, PCNONE}) {
    check(PCSetType(session.pc(), type));
    EXPECT_TRUE(solved(session.solve(b), large, b, solve(large, b, text("-pc_type ", type)).iterations)) << type;
  }
}

TEST_F(Contract, ThePcMayBeShared) {
  for (const char *type : types) {
    const Owned<Mat> shared = distribute(easy);
    Session other(shared, "-ksp_type cg -ksp_norm_type unpreconditioned");
    const PetscInt alone = other.solve(b).iterations;
    {
      Session session(shared, type);
      check(KSPSetPC(session.ksp, other.pc()));
      EXPECT_TRUE(solved(session.solve(b), easy, b, 200)) << type;
    }
    EXPECT_TRUE(solved(other.solve(b), easy, b, alone)) << type;
  }
}

TEST_F(Contract, EisenstatIsRefusedWithAdviceThatWorks) {
  EXPECT_TRUE(contains(error_of([&] { solve(a, b, "-pc_type eisenstat"); }), "Use the PC sor"));
  EXPECT_TRUE(solved(solve(a, b, "-pc_type sor"), a, b, 30));
}

TEST_F(Contract, TrapsStayWithTheApplication) {
  const auto monitor = [](KSP /*ksp*/, PetscInt /*iteration*/, PetscReal /*norm*/, void *into) {
    static_cast<std::vector<int> *>(into)->push_back(fegetexcept());
    return dpcg::success;
  };
  const Sparse large = pressure_matrix({{30, 30, 30}, Shape::Swarm, 1e9});
  const Vector rhs = large * random_vector(large.rows());
  Session session(distribute(large), "-dpcg_threads 3");
  std::vector<int> seen;
  check(KSPMonitorSet(session.ksp, monitor, &seen, nullptr));
  check(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  const int traps = fegetexcept();
  const Result result = session.solve(rhs);
  seen.push_back(fegetexcept());
  check(PetscFPTrapPop());
  EXPECT_EQ(seen, std::vector<int>(result.iterations + 2, traps));
  EXPECT_TRUE(solved(result, large, rhs, 100));
}

}  // namespace
}  // namespace test
