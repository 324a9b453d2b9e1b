// Flat cells: the lines, their smoother against dense block solves, and whole solves.
#include "harness/backends.hpp"
#include "harness/networks.hpp"
#include "harness/twists.hpp"
#include "intake/mat_rows.hpp"
#include "systems/coloured/line_gauss_seidel.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST_ON_ALL_BACKENDS(FlatCells);

constexpr const char *by_lines = "Gauss-Seidel by lines";

/// On one rank, whatever the number of them.
template <class Real>
struct InLines {
  InLines(Executor &exec, const Sparse &given) : stored(exec), a(given.rows()) {
    const Owned<Mat> matrix = distribute(given, {MATAIJ, false, PETSC_COMM_SELF});
    const std::unique_ptr<RowSource> source = open_rows(matrix);
    source->rows = Layout(Communicator(), given.rows());
    source->columns = source->rows;
    stored.assign(*source, number_lines(exec, *source), {});
    const Index *place = stored.numbering()->place.host();
    for (int i = 0; i < a.rows(); ++i)
      for (const auto &[j, value] : given.row[i]) a.row[place[i]][place[j]] = value;
  }

  /// Solves for the rows of one colour, with all others as they are.
  void relax(int colour, const Vector &r, Vector &z) const {
    const Index begin = stored.numbering()->colour_start.host()[colour];
    const Index end = stored.numbering()->colour_start.host()[colour + 1];
    Sparse block(end - begin);
    for (int i = begin; i < end; ++i)
      for (const auto &[j, value] : a.row[i])
        if (j >= begin && j < end) block.row[i - begin][j - begin] = value;
    const Vector rest = r - a * z;
    const Vector change = precise_solve(block, Vector(rest.begin() + begin, rest.begin() + end));
    for (int i = begin; i < end; ++i) z[i] += change[i - begin];
  }

  ColouredMatrix<Real> stored;
  Sparse a;  ///< in the stored order
};

/// Two stiff rings side by side, and a row that is tied to the rest without any say.
Sparse twin_rings(int length) {
  Sparse a(2 * length + 1);
  for (int i = 0; i < 2 * length; ++i) {
    a.connect(i, (i + 2) % (2 * length), 30);
    a.connect(i, (i + 1) % (2 * length), 1);
    a.connect(i, 2 * length, 0.5);
    a.row[i][i] += 1;
  }
  return a;
}

TEST_P(FlatCells, TheSweepsSolveForWholeLines) {
  const Sparse ocean = Ocean{12, 9, 30}.matrix();
  in_both_precisions([&](auto real, double tolerance) {
    using Real = decltype(real);
    for (const Sparse &given : {ocean, permuted(ocean), twin_rings(3), twin_rings(20), Ocean{2, 3, 30}.matrix()}) {
      InLines<Real> m(*exec, given);
      const int n = given.rows();
      const Vector r = random_vector(n);
      const Placed<Real> pr(*exec, r);
      const Placed<Real> z(*exec, Vector(n, NAN));
      LineGaussSeidel<Real> smoother(m.stored);
      Vector expected(n);
      smoother.apply(pr, z);
      for (int colour = 0; colour < m.stored.numbering()->colours(); ++colour) m.relax(colour, r, expected);
      EXPECT_LT(distance(z.gathered(), expected), tolerance) << n;
      smoother.postsmooth(pr, z, pr, {});
      for (int colour = m.stored.numbering()->colours() - 1; colour >= 0; --colour) m.relax(colour, r, expected);
      EXPECT_LT(distance(z.gathered(), expected), tolerance) << n;
    }
  });
}

// For eight digits of the error, the residual of the stiffest has to fall by fourteen.
TEST_P(FlatCells, FewIterationsAtAnyAspect) {
  for (const double stiffness : {1e2, 1e4, 1e6}) {
    const Sparse a = Ocean{30, 16, stiffness}.matrix();
    const Vector truth = random_vector(a.rows());
    const Vector b = a * truth;
    Session session(distribute(a));
    const Result result = session.solve(b);
    EXPECT_TRUE(solved(result, a, b, 15)) << stiffness;
    EXPECT_LT(distance(result.x, truth), 1e-5) << stiffness;
    EXPECT_TRUE(contains(session.view(), by_lines));
  }
}

TEST(Lines, EveryColumnIsOne) {
  const Ocean ocean{12, 9, 1e3};
  const std::unique_ptr<Executor> exec = make_executor(PETSC_COMM_SELF, false);
  const InLines<double> m(*exec, permuted(ocean.matrix()));
  int cuts = 0;
  for (int i = 0; i < m.a.rows(); ++i) cuts += i == 0 || m.a(i, i - 1) > -ocean.stiffness ? 1 : 0;
  EXPECT_EQ(cuts, ocean.side * ocean.side);
}

TEST(Lines, AreNotTakenForCubesOrRoughRock) {
  Sparse rough(8000);
  for (int i = 0; i < rough.rows(); ++i)
    for (const int step : {1, 20, 400})
      if (i + step < rough.rows()) rough.connect(i, i + step, std::pow(10, -10 * problems::hashed(i, step)));
  for (const Sparse &a : {Ocean{20, 16, 1}.matrix(), permuted(rough)}) {
    Session session(distribute(a));
    const Vector b = a * random_vector(a.rows());
    EXPECT_TRUE(solved(session.solve(b), a, b, 60));
    EXPECT_TRUE(contains(session.view(), "system: coloured"));
    EXPECT_FALSE(contains(session.view(), by_lines));
  }
}

TEST(Lines, MayCrossRanks) {
  for (const double stiffness : {1e2, 1e6}) {
    const Sparse a = Ocean{24, 40, stiffness, true, true}.matrix();
    const Vector b = a * random_vector(a.rows());
    Session session(distribute(a));
    EXPECT_TRUE(solved(session.solve(b), a, b, 15)) << stiffness;
    EXPECT_TRUE(contains(session.view(), by_lines));
    EXPECT_EQ(static_cast<bool>(contains(session.view(), "rows were moved")), world().size() > 1);
    EXPECT_TRUE(solved(solve(a, b, "-dpcg_setup kernels"), a, b, 24)) << "where they stay cut, at " << stiffness;
  }
}

TEST(Lines, TwistedRowsGiveTheDirectAnswer) {
  const Sparse a = Ocean{7, 14, 1e3}.matrix();
  const Vector b = random_vector(a.rows());
  for (const Sparse &given : {divided_by_volumes(a), with_dirichlet_rows(a, 37), scaled(a, -1e-9)}) {
    Session session(distribute(given), "-ksp_rtol 1e-9");
    EXPECT_LT(distance(session.solve(b).x, direct_solve(given, b)), 1e-7);
    EXPECT_TRUE(contains(session.view(), by_lines));
  }
}

TEST(Lines, TheFixedCycleIsSymmetric) {
  const Sparse a = Ocean{16, 30, 40, false, true}.matrix();
  const Vector x = random_vector(a.rows(), 1);
  const Vector y = random_vector(a.rows(), 2);
  EXPECT_NEAR(dot(y, apply_pc(a, x, "-pc_type dpcg")) / dot(x, apply_pc(a, y, "-pc_type dpcg")), 1, 1e-10);
}

TEST_P(FlatCells, LinesStayForNewValuesWhileTheyFit) {
  const Sparse a = Ocean{20, 16, 100}.matrix();
  const Sparse stiffer = scaled(Ocean{20, 16, 102}.matrix(), 1.2);
  const Sparse cubes = Ocean{20, 16, 1}.matrix();
  const Vector b = random_vector(a.rows());
  for (const char *options : {"", "-ksp_dpcg_keep_aggregates -ksp_norm_type unpreconditioned"}) {
    const Owned<Mat> matrix = distribute(a);
    Session session(matrix, options);
    const PetscInt first = session.solve(b).iterations;
    refill(matrix, stiffer);
    EXPECT_TRUE(solved(session.solve(b), stiffer, b, first + 1));
    EXPECT_FALSE(contains(session.view(), "set-ups: 2, of which 0")) << options;
    refill(matrix, cubes);
    EXPECT_TRUE(solved(session.solve(b), cubes, b, 60));
    refill(matrix, a);
    EXPECT_TRUE(solved(session.solve(b), a, b, 60));
    EXPECT_TRUE(contains(session.view(), by_lines));
  }
}

}  // namespace
}  // namespace test
