// dpcg within the rest of PETSc.
#include <malloc.h>
#include <petscdmda.h>
#include <petscts.h>

#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

class Citizen : public testing::Test {
 protected:
  Sparse a = pressure_matrix({{17, 16, 18}, Shape::Swarm, 100});
  Vector b = random_vector(a.rows());
  Owned<Mat> matrix = distribute(a);
};

TEST_F(Citizen, NormsAreThoseOfPetscsCg) {
  for (const char *type : {"unpreconditioned", "preconditioned", "natural", "none"})
    for (const char *pc : {"jacobi", "neumann2 -ksp_dpcg_precision double"}) {
      const std::string options = text("-ksp_max_it 12 -ksp_dpcg_space none -ksp_norm_type ", type, " -pc_type ", pc);
      const Result ours = Session(matrix, options).solve(b),
                   theirs = Session(matrix, options + " -ksp_type cg").solve(b);
      EXPECT_LT(distance(ours.history, theirs.history), 1e-9) << options;
      EXPECT_LT(distance(ours.x, theirs.x), 1e-9) << options;
      EXPECT_EQ(ours.reason, theirs.reason) << options;
    }
  for (const char *type : {"preconditioned", "natural"})
    EXPECT_TRUE(solved(Session(matrix, text("-ksp_rtol 1e-10 -ksp_norm_type ", type)).solve(b), a, b, 40, 1e-7));
}

TEST_F(Citizen, MonitorsSeeTheCorrectedSolution) {
  for (const char *options : {"", "-ksp_dpcg_space blocks -ksp_dpcg_variant def1", "-ksp_type cgnr"}) {
    std::vector<Vector> seen;
    Session session(matrix, text("-ksp_max_it 6 ", options));
    const auto monitor = [](KSP ksp, PetscInt /*iteration*/, PetscReal /*norm*/, void *into) {
      return dpcg::guard([&] {
        Vec x = nullptr;
        check(KSPBuildSolution(ksp, nullptr, &x));
        static_cast<std::vector<Vector> *>(into)->push_back(gather(x));
      });
    };
    check(KSPMonitorSet(session.ksp, monitor, &seen, nullptr));
    const Result result = session.solve(b);
    ASSERT_EQ(seen.size(), 7U);
    EXPECT_NEAR(result.history[0], norm(b), 1e-10);
    for (int k = 0; k < 7; ++k) EXPECT_NEAR(norm(b - a * seen[k]) / result.history[k], 1, 1e-3) << options << k;
    EXPECT_LT(distance(result.x, seen.back()), 1e-12);
  }
}

TEST_F(Citizen, MonitorsGetNoStaleNormOfTheSolution) {
  Vector norms;
  Session session(matrix, "-ksp_max_it 3");
  const auto monitor = [](KSP ksp, PetscInt /*iteration*/, PetscReal /*norm*/, void *into) {
    return dpcg::guard([&] {
      Vec x = nullptr;
      check(KSPGetSolution(ksp, &x));
      check(VecNorm(x, NORM_2, &static_cast<Vector *>(into)->emplace_back()));
    });
  };
  check(KSPMonitorSet(session.ksp, monitor, &norms, nullptr));
  const Vector x = session.solve(b).x;
  EXPECT_NEAR(norms.back() / norm(x), 1, 1e-12);
}

TEST_F(Citizen, ACustomTestIsGivenTheTrueResidual) {
  Session session(matrix, "-ksp_dpcg_precision single");
  const auto test = [](KSP /*ksp*/, PetscInt /*iteration*/, PetscReal norm, KSPConvergedReason *reason,
                       void * /*context*/) {
    *reason = norm < 1e-8 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
    return dpcg::success;
  };
  check(KSPSetConvergenceTest(session.ksp, test, nullptr, nullptr));
  EXPECT_TRUE(solved(session.solve(b), a, b, 40, 1e-8 / norm(b)));
}

TEST_F(Citizen, EigenvalueEstimatesAreThoseOfPetscsCg) {
  const auto extremes = [&](const std::string &options) {
    Session session(matrix, options);
    check(KSPSetComputeSingularValues(session.ksp, PETSC_TRUE));
    session.solve(b);
    Vector values(2);
    check(KSPComputeExtremeSingularValues(session.ksp, &values[1], values.data()));
    return values;
  };
  const std::string options = "-ksp_max_it 25 -ksp_dpcg_space none -pc_type jacobi -ksp_norm_type unpreconditioned";
  const Vector ours = extremes(options), theirs = extremes(options + " -ksp_type cg"), deflated = extremes("");
  EXPECT_NEAR(ours[0] / theirs[0], 1, 1e-6);
  EXPECT_NEAR(ours[1] / theirs[1], 1, 1e-6);
  EXPECT_GT(deflated[0], 0.1);
  EXPECT_NEAR(deflated[1], 1, 0.05);
}

TEST_F(Citizen, SolvesWithTheTranspose) {
  for (const Sparse &m : {a, divided_by_volumes(a), with_dirichlet_rows(a, 1000)})
    for (const char *pc : {"neumann2", "jacobi"})
      EXPECT_TRUE(solved(Session(distribute(m), text("-pc_type ", pc)).solve(b, {}, true), m.transposed(), b, 80))
          << pc;
}

TEST_F(Citizen, SolvesSeveralRightHandSides) {
  Sparse rhs(a.rows(), 2);
  for (int i = 0; i < a.rows(); ++i) rhs.row[i] = {{0, b[i]}, {1, 1}};
  const Owned<Mat> many = distribute(rhs, {MATDENSE}), solutions = distribute(rhs, {MATDENSE});
  check(KSPMatSolve(Session(matrix).ksp, many, solutions));
  for (const Vector &column : {Vector{1, 0}, Vector{0, 1}})
    EXPECT_LT(distance(a * (gather(solutions) * column), rhs * column), 1e-8);
}

TEST_F(Citizen, TakesAnyPcAsFirstLevel) {
  for (const char *pc : {"jacobi", "sor", "asm -pc_asm_type basic -sub_pc_type icc", "bjacobi -sub_pc_type icc",
                         "blockic", "levelilu", "incpoisson", "none",
                         "ksp -ksp_ksp_type chebyshev -ksp_ksp_max_it 2 -ksp_ksp_norm_type none -ksp_pc_type jacobi"})
    EXPECT_TRUE(solved(Session(matrix, text("-pc_type ", pc)).solve(b), a, b, std::string(pc) == "none" ? 400 : 50))
        << pc;
  EXPECT_TRUE(solved(solve(a, b, "-pc_type icc", {MATAIJ, false, PETSC_COMM_SELF}), a, b, 30));
}

TEST_F(Citizen, WorksOnSubCommunicators) {
  const bool member = world().rank() < 2;
  const Communicator pair = world().subset(member);
  EXPECT_TRUE(solved(solve(a, b, "", {MATAIJ, false, member ? pair.handle() : PETSC_COMM_SELF}), a, b, 30));
}

TEST_F(Citizen, FieldSplitHoldsTwoWithTheirOwnPrefixes) {
  Sparse both(2 * a.rows());
  for (int i = 0; i < both.rows(); ++i)
    for (const auto &[j, value] : a.row[i / 2]) both.row[i][2 * j + i % 2] = value * (1 + i % 2);
  const Vector rhs = random_vector(both.rows());
  Session session(distribute(both),
                  "-ksp_type fgmres -pc_type fieldsplit -pc_fieldsplit_block_size 2 -fieldsplit_ksp_type dpcg "
                  "-fieldsplit_ksp_rtol 1e-10 "
                  "-fieldsplit_pc_type neumann2 -fieldsplit_1_ksp_dpcg_space stripes");
  EXPECT_TRUE(solved(session.solve(rhs), both, rhs, 1));
  EXPECT_TRUE(contains(session.view(), "space: auto"));
  EXPECT_TRUE(contains(session.view(), "space: stripes"));
}

TEST_F(Citizen, SmoothsAndSolvesWithinMultigrid) {
  const std::string options =
      "-ksp_type fcg -ksp_norm_type unpreconditioned -pc_type gamg -mg_levels_ksp_type dpcg -mg_levels_ksp_dpcg_space "
      "none "
      "-mg_levels_pc_type neumann1 -mg_coarse_ksp_type dpcg -mg_coarse_pc_type neumann2";
  Session session(matrix, options);
  EXPECT_TRUE(solved(session.solve(b), a, b, 30));
  EXPECT_TRUE(contains(session.view(), "type: dpcg"));
}

TEST_F(Citizen, StepsThroughTimeUnderTsAndSnes) {
  // u' = -A u - u^3 by backward Euler, whose equation the last step must satisfy.
  const auto rate = [](TS /*ts*/, PetscReal /*time*/, Vec u, Vec f, void *context) {
    return dpcg::guard([&] {
      check(VecPointwiseMult(f, u, u));
      check(VecPointwiseMult(f, f, u));
      check(MatMultAdd(static_cast<Mat>(context), u, f, f));
      check(VecScale(f, -1));
    });
  };
  const auto jacobian = [](TS /*ts*/, PetscReal /*time*/, Vec u, Mat into, Mat /*same*/, void *context) {
    return dpcg::guard([&] {
      const Owned<Vec> slope = dpcg::duplicate(u);
      check(VecPointwiseMult(slope, u, u));
      check(VecScale(slope, 3));
      check(MatCopy(static_cast<Mat>(context), into, SAME_NONZERO_PATTERN));
      check(MatDiagonalSet(into, slope, ADD_VALUES));
      check(MatScale(into, -1));
    });
  };
  const ScopedOptions options(
      "-ts_type beuler -ts_dt 50 -ts_max_time 1000 -ts_exact_final_time stepover -snes_rtol 1e-11 -snes_stol 0 "
      "-ksp_type dpcg -pc_type neumann2");
  const Owned<Mat> work = distribute(a);
  const Owned<Vec> u = distribute(b, matrix);
  Owned<TS> ts;
  check(TSCreate(PETSC_COMM_WORLD, ts.out()));
  check(TSSetRHSFunction(ts, nullptr, rate, matrix.get()));
  check(TSSetRHSJacobian(ts, work, work, jacobian, matrix.get()));
  check(TSSetFromOptions(ts));
  for (const int steps : {1, 2}) {
    const Vector before = gather(u);
    check(TSSetMaxSteps(ts, steps));
    check(TSSolve(ts, u));
    Vector after = gather(u), implied = after + 50.0 * (a * after);
    for (std::size_t i = 0; i < after.size(); ++i) implied[i] += 50 * std::pow(after[i], 3);
    EXPECT_LT(distance(implied, before), 1e-8);
  }
}

TEST_F(Citizen, SettersDoWhatOptionsDo) {
  const Vector expected = Session(matrix,
                                  "-ksp_dpcg_space blocks -ksp_dpcg_vectors 64 -ksp_dpcg_coarse cholesky "
                                  "-ksp_dpcg_variant balanced -ksp_dpcg_precision double -pc_neumann_order 3")
                              .solve(b)
                              .history;
  Session session(matrix);
  EXPECT_NE(session.solve(b).history, expected);
  check(KSPDPCGSetSpace(session.ksp, DPCG_SPACE_BLOCKS));
  check(KSPDPCGSetVectors(session.ksp, 64));
  check(KSPDPCGSetGrid(session.ksp, 17, 16, 18));
  check(KSPDPCGSetCoarse(session.ksp, DPCG_COARSE_CHOLESKY));
  check(KSPDPCGSetVariant(session.ksp, DPCG_VARIANT_BALANCED));
  check(KSPDPCGSetPrecision(session.ksp, DPCG_PRECISION_DOUBLE));
  check(PCNeumannSetOrder(session.pc(), 3));
  EXPECT_EQ(session.solve(b).history, expected);
  check(KSPSetType(session.ksp, KSPCG));
  check(KSPSetNormType(session.ksp, KSP_NORM_UNPRECONDITIONED));
  EXPECT_TRUE(solved(session.solve(b), a, b, 200));
}

TEST(Memory, AGuessIsKeptOnlyDuringItsSolve) {
  const Sparse a = pressure_matrix({{30, 30, 30}, Shape::Layers});
  const Vector b = random_vector(a.rows());
  const Vector guess = 0.5 * solve(a, b).x;
  Session session(distribute(a), "-ksp_rtol 1e-3");
  const auto held_after = [&](const Vector &start) {
    session.solve(b, start);
    return mallinfo2().uordblks + mallinfo2().hblkhd;
  };
  const std::size_t without = held_after({});
  EXPECT_LT(held_after(guess), without + a.rows());
}

TEST(Memory, IsFlatOverAThousandSteps) {
  Field field{{9, 9, 9}, Shape::Swarm, 1e3, 4};
  std::vector<Sparse> cycle;
  for (field.rise = 0; field.rise < 4; ++field.rise) cycle.push_back(pressure_matrix(field));
  const Owned<Mat> matrix = distribute(cycle[0]);
  const Vector b = random_vector(729);
  Session session(matrix, "-ksp_rtol 1e-3");
  std::size_t early = 0;
  for (int step = 0; step < 1000; ++step) {
    refill(matrix, cycle[step % 4]);
    EXPECT_GT(session.solve(b).reason, 0);
    if (step == 99) early = mallinfo2().uordblks;
  }
  EXPECT_LE(mallinfo2().uordblks, early + 20000);
}

}  // namespace
}  // namespace test
