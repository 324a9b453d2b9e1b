// The ways to copy, combine and replace a MATDIA.
#include <unistd.h>

#include "mat/twins.hpp"

namespace test {
namespace {

Sparse sum(Sparse a, double factor, const Sparse &b) {
  for (int i = 0; i < b.rows(); ++i)
    for (const auto &[j, value] : b.row[i]) a.row[i][j] += factor * value;
  return a;
}

Sparse twice(const Sparse &a) {
  return sum(a, 1, a);
}

Sparse diffusion() {
  return pressure_matrix({{8, 6, 1}});
}

/// Gives the matrix an AIJ view, which must not go stale.
void relax_once(Mat a) {
  const Owned<Vec> b = distribute(random_vector(48), a);
  const Owned<Vec> x = distribute(Vector(48), a);
  check(MatSOR(a, b, 1, SOR_LOCAL_FORWARD_SWEEP, 0, 1, 1, x));
}

TEST(DiaCopies, ConvertsBothWaysInAllThreeModes) {
  const Sparse truth = diffusion();
  for (const MatType other : {MATAIJ, MATBAIJ, MATDENSE, MATDIA})
    for (const auto &[from, to] : {std::pair<MatType, MatType>(MATDIA, other), {other, MATDIA}}) {
      SCOPED_TRACE(text(from, " to ", to));
      const Owned<Mat> source = distribute(truth, {from});
      Owned<Mat> target;
      check(MatConvert(source, to, MAT_INITIAL_MATRIX, target.out()));
      expect_entries(target, truth);
      check(MatScale(source, 2));
      Mat handle = target;
      check(MatConvert(source, to, MAT_REUSE_MATRIX, &handle));
      expect_entries(target, twice(truth));
      handle = source;
      check(MatConvert(source, to, MAT_INPLACE_MATRIX, &handle));
      expect_entries(source, twice(truth));
      EXPECT_EQ(is_dia(source), std::string(to) == MATDIA);
    }
}

TEST(DiaCopies, ConvertsShellsAndNests) {
  const Owned<Mat> dia = distribute(drift(), {MATDIA});
  Owned<Mat> shell, nest, converted;
  check(MatConvert(dia, MATSHELL, MAT_INITIAL_MATRIX, shell.out()));
  check(MatConvert(shell, MATDIA, MAT_INITIAL_MATRIX, converted.out()));
  expect_entries(converted, drift());
  expect_like_aij([&](MatType type) {
    const Owned<Mat> a = distribute(drift(), {type});
    const Owned<Mat> b = distribute(diffusion(), {type});
    const std::array<Mat, 4> blocks = {a, b, nullptr, a};
    check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, blocks.data(), nest.out()));
    assemble(nest);
    check(MatConvert(nest, type, MAT_INITIAL_MATRIX, converted.out()));
    return converted;
  });
}

TEST(DiaCopies, ReplacementKeepsWhatIsAttached) {
  const Owned<Mat> truth = matrix_of(grid(MATAIJ, 2, 2));
  const Owned<Mat> a = matrix_of(grid(MATAIJ, 2, 2));
  fill_by_stencil(truth);
  declare_constant_null_space(a);
  check(MatSetOptionsPrefix(a, "mine_"));
  check(PetscObjectSetName(dpcg::object(a.get()), "pressure"));
  Mat handle = a;
  const std::array<std::function<PetscErrorCode()>, 3> replacements = {
      [&] { return MatConvert(a, MATDIA, MAT_INPLACE_MATRIX, &handle); },
      [&] { return MatAXPY(a, 1, truth, DIFFERENT_NONZERO_PATTERN); },
      [&] { return MatConvert(a, MATAIJ, MAT_INPLACE_MATRIX, &handle); }};
  for (const auto &replace : replacements) {
    check(replace());
    check(MatZeroEntries(a));
    fill_by_stencil(a);
    expect_entries(a, gather(truth));
    MatNullSpace null = nullptr;
    const char *prefix = nullptr, *name = nullptr;
    PetscInt block = 0;
    check(MatGetNullSpace(a, &null));
    check(MatGetOptionsPrefix(a, &prefix));
    check(PetscObjectGetName(dpcg::object(a.get()), &name));
    check(MatGetBlockSize(a, &block));
    EXPECT_NE(null, nullptr);
    EXPECT_STREQ(prefix, "mine_");
    EXPECT_STREQ(name, "pressure");
    EXPECT_EQ(block, 2);
  }
}

TEST(DiaCopies, SurvivesTheReplacementOfItsHeader) {
  const Owned<Mat> a = of_type(MATDIA, diffusion());
  Mat successor = of_type(MATDIA, drift()).release();
  relax_once(a);
  relax_once(successor);
  check(MatHeaderReplace(a, &successor));
  check(MatShift(a, 0.5));
  relax_once(a);
  expect_entries(a, drift().mapped([](int i, int j, double value) { return i == j ? value + 0.5 : value; }));
  check(MatSetType(a, MATBAIJ));
  check(MatSeqAIJSetPreallocation(a, 5, nullptr));
  check(MatSetType(a, MATDIA));
  check(MatSetUp(a));
  refill(a, drift(6, 8));
  expect_entries(a, drift(6, 8));
}

TEST(DiaCopies, AddsAndCopiesAcrossTypesAndPatterns) {
  for (const auto &[to, from] : {std::pair(MATDIA, MATDIA), {MATDIA, MATAIJ}, {MATAIJ, MATDIA}})
    for (const MatStructure structure : {SAME_NONZERO_PATTERN, SUBSET_NONZERO_PATTERN, DIFFERENT_NONZERO_PATTERN}) {
      SCOPED_TRACE(text(from, " to ", to, ", structure ", structure));
      const Sparse x = structure == DIFFERENT_NONZERO_PATTERN ? drift(6, 8) : drift();
      const Owned<Mat> source = of_type(from, x);
      const Owned<Mat> target = of_type(to, diffusion());
      relax_once(target);
      check(MatAXPY(target, -0.25, source, structure));
      expect_entries(target, sum(diffusion(), -0.25, x));
      check(MatCopy(source, target, structure));
      expect_entries(target, x);
      EXPECT_EQ(is_dia(target), std::string(to) == MATDIA);
    }
}

TEST(DiaCopies, OneTriangleMakesRoomForTheOther) {
  const std::array<std::function<PetscErrorCode(Mat)>, 4> changes = {
      [](Mat a) { return MatCopy(of_type(MATDIA, drift()), a, SAME_NONZERO_PATTERN); },
      [](Mat a) { return MatCopy(of_type(MATAIJ, drift()), a, DIFFERENT_NONZERO_PATTERN); },
      [](Mat a) { return MatAYPX(a, 0, of_type(MATDIA, drift()), SAME_NONZERO_PATTERN); },
      [](Mat a) { return MatConvert(of_type(MATAIJ, drift()), MATDIA, MAT_REUSE_MATRIX, &a); }};
  for (const auto &change : changes) {
    const Owned<Mat> a = one_triangle(diffusion());
    relax_once(a);
    check(change(a));
    expect_entries(a, drift());
    PetscBool symmetric = PETSC_TRUE;
    check(MatIsSymmetric(a, 0, &symmetric));
    EXPECT_EQ(symmetric, PETSC_FALSE);
  }
}

TEST(DiaCopies, OneTriangleStaysSoUnderSymmetricSums) {
  const Sparse other = pressure_matrix({{6, 8, 1}});
  for (const MatType type : {MATDIA, MATAIJ}) {
    const Owned<Mat> a = one_triangle(diffusion());
    check(MatAXPY(a, 2, of_type(type, other), DIFFERENT_NONZERO_PATTERN));
    check(MatSetValue(a, 1, 0, 7, INSERT_VALUES));
    assemble(a);
    expect_entries(a, sum(diffusion(), 2, other));
  }
}

TEST(DiaCopies, AllRanksSeeAnAsymmetryBetweenTwo) {
  const Sparse truth = diffusion().mapped([](int i, int j, double value) { return i == 16 && j == 8 ? 0.5 : value; });
  const Owned<Mat> a = one_triangle(diffusion());
  check(MatCopy(of_type(MATDIA, truth), a, SAME_NONZERO_PATTERN));
  expect_entries(a, truth);
  PetscBool symmetric = PETSC_TRUE;
  check(MatIsSymmetric(a, 0, &symmetric));
  EXPECT_EQ(symmetric, PETSC_FALSE);
}

TEST(DiaCopies, TransposesInAllThreeModes) {
  for (const Sparse &truth : {drift(), random_matrix(20, 31)}) {
    const Owned<Mat> a = distribute(truth, {MATDIA, true});
    Owned<Mat> transpose;
    check(MatTranspose(a, MAT_INITIAL_MATRIX, transpose.out()));
    check(MatScale(a, 2));
    Mat handle = transpose;
    check(MatTranspose(a, MAT_REUSE_MATRIX, &handle));
    expect_entries(transpose, twice(truth).transposed());
    handle = a;
    check(MatTranspose(a, MAT_INPLACE_MATRIX, &handle));
    expect_entries(a, twice(truth).transposed());
    PetscBool equal = PETSC_FALSE;
    check(MatEqual(a, transpose, &equal));
    EXPECT_EQ(equal, PETSC_TRUE);
  }
}

TEST(DiaCopies, DuplicatesTakeValuesByCoordinates) {
  const Owned<Mat> a = bare(MATDIA, 9, 9);
  std::vector<PetscInt> rows = {0, 8, 8};
  std::vector<PetscInt> columns = {7, 1, 1};
  check(MatSetPreallocationCOO(a, 3, rows.data(), columns.data()));
  Owned<Mat> copy;
  check(MatDuplicate(a, MAT_SHARE_NONZERO_PATTERN, copy.out()));
  check(MatSetValuesCOO(copy, Vector{1, 2, 3}.data(), INSERT_VALUES));
  Sparse truth(9);
  truth.row[0][7] = world().size();
  truth.row[8][1] = 5 * world().size();
  expect_entries(copy, truth);
  expect_entries(a, Sparse(9));
}

TEST(DiaCopies, LoadsOverAnotherPatternAndWithBlocks) {
  const std::string path = text("dia-blocks-", static_cast<int>(world().max(getpid())), ".bin");
  const ScopedOptions options("-viewer_binary_skip_info -matload_block_size 3");
  const Owned<Mat> fresh = bare(MATDIA, 48, 48);
  Owned<PetscViewer> file;
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_WRITE, file.out()));
  check(MatView(one_triangle(diffusion()), file));
  check(MatView(of_type(MATDIA, drift(6, 8)), file));
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_READ, file.out()));
  for (const Sparse &truth : {diffusion(), drift(6, 8)}) {
    check(MatLoad(fresh, file));
    relax_once(fresh);
    expect_entries(fresh, truth);
    PetscInt block = 0;
    check(MatGetBlockSize(fresh, &block));
    EXPECT_EQ(block, 3);
  }
  (void)std::remove(path.c_str());
}

TEST(DiaCopies, MultipliesMatricesAgainAfterAChange) {
  using Product = PetscErrorCode (*)(Mat, Mat, MatReuse, PetscReal, Mat *);
  const Sparse b = random_matrix(48, 48);
  const auto triple = [](Mat left, Mat right, MatReuse reuse, PetscReal fill, Mat *result) {
    return MatMatMatMult(right, left, right, reuse, fill, result);
  };
  const std::vector<std::pair<Product, Sparse>> products = {{MatMatMult, drift() * b},
                                                            {MatTransposeMatMult, drift().transposed() * b},
                                                            {MatPtAP, b.transposed() * drift() * b},
                                                            {MatRARt, b * drift() * b.transposed()},
                                                            {triple, b * drift() * b}};
  for (const auto &[multiply, truth] : products)
    for (const auto &[first, second] : {std::pair(MATDIA, MATDIA), {MATDIA, MATAIJ}, {MATAIJ, MATDIA}}) {
      const Owned<Mat> left = distribute(drift(), {first});
      const Owned<Mat> right = distribute(b, {second});
      Owned<Mat> result;
      check(multiply(left, right, MAT_INITIAL_MATRIX, 2, result.out()));
      expect_entries(result, truth);
      check(MatScale(left, 2));
      Mat handle = result;
      check(multiply(left, right, MAT_REUSE_MATRIX, 2, &handle));
      expect_entries(result, twice(truth));
    }
  const Sparse wide = random_matrix(20, 31);
  const Owned<Mat> factor = distribute(wide, {MATDIA});
  Owned<Mat> gram;
  check(MatMatTransposeMult(factor, factor, MAT_INITIAL_MATRIX, 2, gram.out()));
  expect_entries(gram, wide * wide.transposed());
  Owned<Mat> dense;
  check(MatMatMult(distribute(drift(), {MATDIA}), distribute(b, {MATDENSE}), MAT_INITIAL_MATRIX, 2, dense.out()));
  expect_entries(dense, drift() * b);
}

TEST(DiaCopies, ExtractsPartsAgainAfterAChange) {
  std::vector<Sparse> parts;
  for (const MatType type : {MATDIA, MATAIJ}) {
    const Owned<Mat> a = of_type(type, drift());
    PetscInt first = 0, last = 0;
    check(MatGetOwnershipRange(a, &first, &last));
    Owned<IS> evens;
    check(ISCreateStride(PETSC_COMM_WORLD, (last - first) / 2, first, 2, evens.out()));
    Owned<Mat> part, redundant;
    check(MatCreateSubMatrix(a, evens, evens, MAT_INITIAL_MATRIX, part.out()));
    check(MatCreateRedundantMatrix(a, world().size(), MPI_COMM_NULL, MAT_INITIAL_MATRIX, redundant.out()));
    check(MatShift(a, 1));
    Mat handle = part;
    check(MatCreateSubMatrix(a, evens, evens, MAT_REUSE_MATRIX, &handle));
    handle = redundant;
    check(MatCreateRedundantMatrix(a, world().size(), MPI_COMM_NULL, MAT_REUSE_MATRIX, &handle));
    parts.push_back(gather(part));
    parts.push_back(gather(redundant));
  }
  EXPECT_EQ(parts[0].row, parts[2].row);
  EXPECT_EQ(parts[1].row, parts[3].row);
}

TEST(DiaCopies, AnswersQueriesAsAijDoes) {
  std::vector<Vector> answers;
  for (const MatType type : {MATDIA, MATAIJ}) {
    const Owned<Mat> a = of_type(type, drift());
    relax_once(a);
    const PetscInt row = 20;
    check(MatZeroRows(a, 1, &row, 0, nullptr, nullptr));
    Vector &answer = answers.emplace_back(48);
    check(MatGetColumnNorms(a, NORM_1, answer.data()));
    for (const NormType kind : {NORM_1, NORM_INFINITY}) check(MatNorm(a, kind, &answer.emplace_back()));
    const Owned<Vec> by_row = distribute(Vector(48), a);
    for (const auto query : {MatGetRowMax, MatGetRowMin, MatGetRowMaxAbs}) {
      check(query(a, by_row, nullptr));
      answer.push_back(dot(gather(by_row), random_vector(48)));
    }
    for (const auto find : {MatFindZeroDiagonals, MatFindNonzeroRows}) {
      Owned<IS> found;
      PetscInt size = 0;
      check(find(a, found.out()));
      check(ISGetSize(found, &size));
      answer.push_back(static_cast<double>(size));
    }
  }
  EXPECT_LT(distance(answers[0], answers[1]), 1e-14);
}

}  // namespace
}  // namespace test
