// Systems as applications assemble them, with the default options, on the fused and the general path.
#include "harness/harness.hpp"
#include "harness/twists.hpp"

namespace test {
namespace {

const Field six_bubbles{{13, 12, 11}, Shape::Swarm, 1e3, 6};
const Stencil neumann{Walls::Neumann};

class Assembled : public testing::TestWithParam<const char *> {
 protected:
  static std::string path(const std::string &more = "") { return text("-pc_type ", GetParam(), " ", more); }
  static testing::AssertionResult solves(const Sparse &a, PetscInt most = 45, const Placement &placement = {}) {
    const Vector b = a * random_vector(a.rows());
    return solved(solve(a, b, path(), placement), a, b, most);
  }
};
INSTANTIATE_TEST_SUITE_P(Path, Assembled, testing::Values("neumann2", "jacobi"),
                         [](const auto &pc) { return pc.param; });

TEST_P(Assembled, SingularWithOrWithoutADeclaredNullSpace) {
  const Sparse a = pressure_matrix(six_bubbles, neumann);
  EXPECT_TRUE(solves(a));
  const Vector truth = random_vector(a.rows()), b = a * truth;
  const Owned<Mat> matrix = distribute(a);
  declare_constant_null_space(matrix);
  const Result result = Session(matrix, path("-ksp_rtol 1e-12")).solve(b, Vector(a.rows(), 5));
  EXPECT_LT(distance(result.x - Vector(a.rows(), 5), without_mean(truth)), 1e-7);
  const Result other_pmat = Session(matrix, path(), distribute(pressure_matrix(six_bubbles))).solve(b);
  EXPECT_TRUE(solved(other_pmat, a, b, 70));
  EXPECT_LT(distance(other_pmat.x, without_mean(other_pmat.x)), 1e-12);
}

TEST_P(Assembled, SealedRegionsEmptyRowsAndIdentityRows) {
  const Sparse a = walled(six_bubbles, neumann);
  EXPECT_TRUE(solves(a));
  for (const double sign : {1, -1})
    for (const double identity : {1.0, -1.0, 1e-30})
      EXPECT_TRUE(solves(with_identity_rows(scaled(a, sign), identity))) << sign << identity;
}

TEST_P(Assembled, DirichletRowsWithTheirColumnsLeftIn) {
  for (const int stride : {7, 100000}) {
    const Sparse a = with_dirichlet_rows(pressure_matrix(six_bubbles, neumann), stride);
    EXPECT_TRUE(solves(a));
    EXPECT_TRUE(solves(with_dirichlet_rows(scaled(a, -1e6), stride)));
  }
}

TEST_P(Assembled, RowsDividedByVolume) {
  EXPECT_TRUE(solves(divided_by_volumes(pressure_matrix(six_bubbles))));
  EXPECT_TRUE(solves(divided_by_volumes(walled(six_bubbles, neumann))));
  EXPECT_TRUE(solves(with_dirichlet_rows(divided_by_volumes(pressure_matrix(six_bubbles, neumann)), 50)));
}

TEST_P(Assembled, OddGridsAndWideStencils) {
  for (const problems::Cell size : {problems::Cell{1, 1, 1},
                                    {2, 2, 1},
                                    {1, 200, 1},
                                    {2, 37, 19},
                                    {31, 1, 17},
                                    {19, 17, 2},
                                    {41, 23, 1},
                                    {9, 11, 7}})
    for (const Stencil stencil :
         {Stencil{}, Stencil{Walls::Periodic}, Stencil{Walls::Top, true}, Stencil{Walls::Periodic, true}})
      EXPECT_TRUE(solves(pressure_matrix({size, Shape::Layers}, stencil)))
          << size[0] << " " << size[1] << " " << size[2];
}

TEST_P(Assembled, SeveralUnknownsANodeAndOtherDefiniteMatrices) {
  const Sparse scalar = pressure_matrix({{15, 14, 1}, Shape::Layers});
  Sparse coupled(2 * scalar.rows());
  for (int i = 0; i < coupled.rows(); ++i)
    for (const auto &[j, value] : scalar.row[i / 2]) {
      coupled.row[i][2 * j + i % 2] = value;
      coupled.row[i][2 * j + 1 - i % 2] = 0.3 * value;
    }
  EXPECT_TRUE(solves(coupled, 90));
  const Sparse laplace = pressure_matrix({{15, 14, 1}, Shape::Uniform});
  EXPECT_TRUE(solves(laplace * laplace, 250));
  EXPECT_TRUE(solves(laplace.mapped([](int, int, double value) { return std::abs(value); }), 150));
  EXPECT_TRUE(solves(scalar.mapped([](int i, int j, double value) { return i == j ? value : 0; }), 3));
}

TEST_P(Assembled, ARankWithNoRows) {
  EXPECT_TRUE(solves(pressure_matrix(six_bubbles), 45, {MATAIJ, true}));
  EXPECT_TRUE(solves(with_dirichlet_rows(divided_by_volumes(pressure_matrix(six_bubbles)), 9), 45, {MATAIJ, true}));
}

TEST_P(Assembled, AnyUnitsContrastAndTolerance) {
  for (const double unit : {1e-40, -1e-40, 1e40}) EXPECT_TRUE(solves(scaled(pressure_matrix(six_bubbles), unit)));
  for (const double contrast : {1e-9, 1e6, 1e9})
    EXPECT_TRUE(solves(pressure_matrix({six_bubbles.size, Shape::Swarm, contrast}), 60)) << contrast;
  const Sparse a = pressure_matrix(six_bubbles);
  for (const double size : {1e-200, 1.0, 1e200}) {
    const Vector b = size * (a * random_vector(a.rows()));
    for (const char *precision : {"mixed", "single", "double"})
      EXPECT_TRUE(solved(solve(a, b, path(text("-ksp_rtol 1e-12 -ksp_dpcg_precision ", precision))), a, b, 70, 1e-12))
          << size << precision;
  }
}

TEST_P(Assembled, AnyMatrixType) {
  for (const MatType type : {MATBAIJ, MATSBAIJ, MATSELL, MATDIA})
    EXPECT_TRUE(solves(pressure_matrix(six_bubbles), 45, {type})) << type;
}

TEST_P(Assembled, ShellOperator) {
  const Sparse a = pressure_matrix(six_bubbles);
  const Vector b = random_vector(a.rows());
  const Owned<Mat> matrix = distribute(a);
  Owned<Mat> shell;
  check(MatConvert(matrix, MATSHELL, MAT_INITIAL_MATRIX, shell.out()));
  EXPECT_TRUE(solved(Session(shell, path(), matrix).solve(b), a, b, 45));
  EXPECT_TRUE(
      solved(Session(shell, path("-ksp_dpcg_space planes -ksp_dpcg_variant def1"), matrix).solve(b), a, b, 300));
  EXPECT_TRUE(solved(Session(shell, "-pc_type none").solve(b), a, b, 2000));

  const Sparse uniform = pressure_matrix({six_bubbles.size, Shape::Uniform});
  check(MatConvert(distribute(uniform), MATSHELL, MAT_INITIAL_MATRIX, shell.out()));
  const Result blocks =
      Session(shell, "-pc_type none -ksp_dpcg_space blocks -ksp_dpcg_grid 13,12,11 -ksp_dpcg_vectors 64").solve(b);
  EXPECT_TRUE(solved(blocks, uniform, b, Session(shell, "-pc_type none").solve(b).iterations / 2));
}

TEST_P(Assembled, PatternSizeAndValuesChangeBetweenSolves) {
  Session session(distribute(pressure_matrix(six_bubbles)), path());
  const auto solves_next = [&](const Sparse &a) {
    const Vector b = a * random_vector(a.rows());
    return solved(session.solve(b), a, b, 45);
  };
  EXPECT_TRUE(solves_next(pressure_matrix(six_bubbles)));
  const Sparse box = pressure_matrix(six_bubbles, {Walls::Top, true}), larger = pressure_matrix({{17, 30, 1}});
  const Owned<Mat> matrix = distribute(box);
  check(KSPSetOperators(session.ksp, matrix, matrix));
  EXPECT_TRUE(solves_next(box));
  for (const Sparse &next : {with_dirichlet_rows(box, 5), scaled(box, -1e9), box}) {
    refill(matrix, next);
    EXPECT_TRUE(solves_next(next));
  }
  check(KSPReset(session.ksp));
  const Owned<Mat> other = distribute(larger);
  check(KSPSetOperators(session.ksp, other, other));
  EXPECT_TRUE(solves_next(larger));
}

TEST_P(Assembled, ReusedPreconditioner) {
  for (const char *more : {"", "-ksp_dpcg_space blocks -ksp_dpcg_variant def1"}) {
    Field moving{six_bubbles.size, Shape::Swarm, 10};
    const Owned<Mat> matrix = distribute(pressure_matrix(moving));
    Session session(matrix, path(text("-ksp_reuse_preconditioner ", more)));
    for (moving.rise = 0; moving.rise < 3; ++moving.rise) {
      const Sparse a = pressure_matrix(moving);
      const Vector b = random_vector(a.rows());
      refill(matrix, a);
      check(KSPSetOperators(session.ksp, matrix, matrix));
      EXPECT_TRUE(solved(session.solve(b), a, b, 300));
    }
  }
}

TEST_P(Assembled, NothingOrLittleToDo) {
  const Sparse a = pressure_matrix(six_bubbles);
  const Vector zero(a.rows()), truth = random_vector(a.rows());
  EXPECT_TRUE(solved(solve(a, zero, path()), a, zero, 0));
  EXPECT_TRUE(solved(Session(distribute(a), path()).solve(a * truth, truth), a, a * truth, 0));
  Vector in_span(a.rows());
  for (int i = 0; i < a.rows(); ++i) in_span[i] = six_bubbles.cell(i)[2] % 4;
  for (const char *variant : {"def1", "adef2", "balanced"}) {
    const std::string options =
        text("-ksp_dpcg_precision double -ksp_dpcg_grid 13,12,11 -ksp_dpcg_space planes -ksp_dpcg_variant ", variant);
    EXPECT_TRUE(solved(solve(a, a * in_span, path(options)), a, a * in_span, 1)) << variant;
  }
}

TEST_P(Assembled, SlightAsymmetryIsSolvedAndTheMatrixLeftAlone) {
  const Sparse a = pressure_matrix({{9, 8, 7}}).mapped([](int i, int j, double value) {
    return j == i + 1 ? value * (1 - 1e-3 * problems::hashed(i)) : value;
  });
  const Owned<Mat> matrix = distribute(a);
  const Vector b = random_vector(a.rows());
  EXPECT_TRUE(solved(Session(matrix, path()).solve(b), a, b, 60));
  EXPECT_EQ(gather(matrix).row, a.row);
}

}  // namespace
}  // namespace test
