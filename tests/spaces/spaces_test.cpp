// The fixed spaces, and the user's.
#include "harness/harness.hpp"

namespace test {
namespace {

TEST(Deflation, CountsItsVectors) {
  const auto view = [](const Field &field, const std::string &space) {
    Session session(distribute(pressure_matrix(field)), "-ksp_dpcg_space " + space);
    check(KSPSetUp(session.ksp));
    return session.view();
  };
  EXPECT_TRUE(contains(view({{20, 17, 1}}, "stripes"), "level 1: 34 rows"));
  EXPECT_TRUE(contains(view({{8, 7, 16}}, "stripes"), "level 1: 112 rows"));
  EXPECT_TRUE(contains(view({{8, 7, 16}}, "planes"), "level 1: 16 rows"));
  EXPECT_TRUE(contains(view({{12, 12, 12}}, "blocks -ksp_dpcg_vectors 27"), "level 1: 27 rows"));
}

TEST(Deflation, UserLabelsAndUserMatrixAgree) {
  const Sparse a = pressure_matrix({{16, 15, 1}, Shape::Layers}, {Walls::Neumann});
  const Owned<Mat> matrix = distribute(a);
  const Vector b = without_mean(random_vector(240));
  std::vector<int> labels(240);
  for (int i = 0; i < 240; ++i) labels[i] = i % 16 / 4 + 4 * (i / 16 / 7);
  PetscInt first = 0, last = 0;
  check(MatGetOwnershipRange(matrix, &first, &last));
  std::vector<PetscInt> with_gaps;
  for (PetscInt i = first; i < last; ++i) with_gaps.push_back(100 * labels[i] + 3);
  Owned<IS> given;
  check(ISCreateGeneral(PETSC_COMM_WORLD, last - first, with_gaps.data(), PETSC_COPY_VALUES, given.out()));

  for (const char *variant : {"def1", "balanced"}) {
    Session session(matrix, text("-ksp_dpcg_precision double -ksp_dpcg_variant ", variant));
    check(KSPDPCGSetLabels(session.ksp, given));
    const Result by_labels = session.solve(b);
    EXPECT_TRUE(solved(by_labels, a, b, 40));
    EXPECT_TRUE(contains(session.view(), "level 1: 12 rows"));
    check(
        KSPDPCGSetBasis(session.ksp, distribute(indicator(labels).mapped([](int, int j, double) { return 1.0 + j; }))));
    EXPECT_LT(distance(session.solve(b).history, by_labels.history), 1e-8);
  }
}

TEST(Deflation, LevelSetFromTheApplicationFindsTheBubbles) {
  const Field field{{24, 24, 24}, Shape::Swarm, 1e3, 20};
  const Sparse a = pressure_matrix(field);
  const Owned<Mat> matrix = distribute(a);
  const Vector b = random_vector(a.rows());
  const PetscInt blind = Session(matrix, "-ksp_dpcg_space blocks").solve(b).iterations;
  for (const double offset : {0.0, -0.5}) {
    Session session(matrix);
    check(KSPDPCGSetLevelSet(session.ksp, distribute(field.conductivities() + Vector(a.rows(), offset), matrix)));
    EXPECT_TRUE(solved(session.solve(b), a, b, blind / 2));
  }
}

}  // namespace
}  // namespace test
