// Files that PETSc's own viewers write, read back on the same ranks.
#include "files.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "harness/harness.hpp"

namespace test {
namespace {

class Files : public testing::Test {
 protected:
  void SetUp() override {
    folder_ = text(testing::TempDir(), "dpcg-files-", std::lround(world().max(getpid())));
    on_first_rank([&] { std::filesystem::create_directory(folder_); });
  }
  void TearDown() override {
    on_first_rank([&] { std::filesystem::remove_all(folder_); });
  }

  std::string path(const std::string &name) const { return folder_ + "/" + name; }

  void write(const std::string &name, const std::string &content) const {
    on_first_rank([&] { std::ofstream(path(name)) << content; });
  }

  template <class... Objects>
  void view(const std::string &name, PetscViewerType type, PetscViewerFormat format, const Objects &...objects) const {
    Owned<PetscViewer> viewer;
    check(PetscViewerCreate(PETSC_COMM_WORLD, viewer.out()));
    check(PetscViewerSetType(viewer, type));
    check(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
    check(PetscViewerFileSetName(viewer, path(name).c_str()));
    check(PetscViewerPushFormat(viewer, format));
    for (PetscObject object : {dpcg::object(objects.get())...}) check(PetscObjectView(object, viewer));
    check(PetscViewerPopFormat(viewer));
  }

  std::string error_of_reading(const std::string &matrix, const std::string &rhs = "") const {
    const files::Request request{path(matrix), rhs.empty() ? "" : path(rhs)};
    return error_of([&] { check(dpcg::guard([&] { files::read_system(request); })); });
  }

 private:
  static void on_first_rank(const std::function<void()> &action) {
    MPI_Barrier(PETSC_COMM_WORLD);
    if (world().rank() == 0) action();
    MPI_Barrier(PETSC_COMM_WORLD);
  }

  std::string folder_;
};

/// With values that six digits hold.
Sparse ring(bool symmetric) {
  Sparse a(12);
  for (int i = 0; i < 12; ++i) {
    a.connect(i, (i + 1) % 12, 1 + 0.25 * i);
    a.row[i][i] += 0.5;
  }
  if (!symmetric) a.row[7][2] = -0.125;
  return a;
}

const Vector b = {1, -2.5, 0, 4, 5, 6, 7, 8, 9, 10, 11, 0};

Owned<Mat> of_type(const Sparse &a, MatType type, PetscInt block) {
  Owned<Mat> matrix;
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetSizes(matrix, PETSC_DECIDE, PETSC_DECIDE, a.rows(), a.columns));
  check(MatSetBlockSize(matrix, block));
  check(MatSetType(matrix, type));
  check(MatSetUp(matrix));
  for (int i = 0; i < a.rows() && world().rank() == 0; ++i)
    for (const auto &[j, value] : a.row[i])
      if (j >= i || std::string(type) != MATSBAIJ) check(MatSetValue(matrix, i, j, value, INSERT_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

void expect_system(const files::System &system, const Sparse &a, const Vector &rhs) {
  const Sparse read = gather(system.matrix);
  ASSERT_EQ(read.rows(), a.rows());
  ASSERT_EQ(read.columns, a.columns);
  for (int i = 0; i < a.rows(); ++i)
    for (int j = 0; j < a.columns; ++j) ASSERT_EQ(read(i, j), a(i, j)) << i << ", " << j;
  EXPECT_EQ(system.rhs ? gather(system.rhs) : Vector{}, rhs);
}

TEST_F(Files, EveryViewOfEveryTypeIsReadBack) {
  const std::vector<std::pair<MatType, PetscInt>> types = {{MATAIJ, 1},   {MATBAIJ, 2},  {MATSBAIJ, 1},
                                                           {MATSBAIJ, 2}, {MATSBAIJ, 3}, {MATDENSE, 1}};
  const std::vector<std::pair<PetscViewerType, PetscViewerFormat>> views = {
      {PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT},
      {PETSCVIEWERBINARY, PETSC_VIEWER_NATIVE},
      {PETSCVIEWERASCII, PETSC_VIEWER_DEFAULT},
      {PETSCVIEWERASCII, PETSC_VIEWER_ASCII_MATLAB},
      {PETSCVIEWERASCII, PETSC_VIEWER_ASCII_MATRIXMARKET}};
  for (const auto &[type, block] : types) {
    const Sparse a = ring(std::string(type) == MATSBAIJ);
    const Owned<Mat> matrix = of_type(a, type, block);
    for (const auto &[viewer, format] : views) {
      SCOPED_TRACE(text(type, " ", block, " ", viewer, " ", PetscViewerFormats[format]));
      view("A", viewer, format, matrix);
      view("b", viewer, format, distribute(b, matrix));
      expect_system(files::read_system({path("A"), path("b")}), a, b);
    }
  }
}

TEST_F(Files, TheFirstMatrixIsAAndTheFirstVectorIsB) {
  const Owned<Mat> first = distribute(ring(false));
  const Owned<Mat> second = distribute(ring(true));
  const Owned<Vec> rhs = distribute(b, first);
  const Owned<Vec> other = distribute(2 * b, first);
  view("binary", PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT, first, second, rhs, other);
  view("matlab", PETSCVIEWERASCII, PETSC_VIEWER_ASCII_MATLAB, first, second, rhs, other);
  view("reversed", PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT, rhs, first);
  for (const char *name : {"binary", "matlab", "reversed"})
    expect_system(files::read_system({path(name)}), ring(false), b);
  view("twice", PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT, first, second);
  expect_system(files::read_system({path("twice")}), ring(false), {});
  view("other", PETSCVIEWERBINARY, PETSC_VIEWER_DEFAULT, other);
  expect_system(files::read_system({path("binary"), path("other")}), ring(false), 2 * b);
}

TEST_F(Files, HypresRanksAreJoined) {
  Sparse a(2);
  a.row = {{{0, 4}, {1, -1.5}}, {{0, -1}, {1, 3}}};
  write("A.00000", "1 0 1 0\n");
  write("A.00001", "1 1 1 1\n1 1 4\n1 2 -1.5\n");
  write("A.00002", "2 2 2 2\n2 2 3\n2 1 -1\n");
  write("b.00000", "0 0\n0 1\n");
  write("b.00001", "1 1\n1 -2.5\n");
  for (const char *name : {"A", "A.00000", "A.00002"})
    expect_system(files::read_system({path(name), path("b.00000")}), a, {1, -2.5});
  write("step.00001", "5\n6\n");
  expect_system(files::read_system({path("A"), path("step.00001")}), a, {5, 6});
  write("gap.00000", "0 0 0 0\n0 0 4\n");
  write("gap.00002", "2 2 2 2\n2 2 4\n");
  EXPECT_TRUE(contains(error_of_reading("gap"), "gap.00001: No such file"));
}

TEST_F(Files, AllRanksGetTheRefusal) {
  write("column", "1\n2\n3\n");
  write("table", "4 -1.5\n-1 3\n");
  write("wide.m", "zzz = [\n1 5000000 1\n];\nA = spconvert(zzz);\n");
  write("wide.00000", "0 0 0 5000000\n0 0 1\n");
  write("wider.m", "zzz = [\n1 9223372036854775807 1\n];\nA = spconvert(zzz);\n");
  EXPECT_TRUE(contains(error_of_reading("column"), "holds a vector and no matrix"));
  EXPECT_TRUE(contains(error_of_reading("table", "column"), "is 3 x 1, and the matrix needs one vector of 2"));
  EXPECT_TRUE(contains(error_of_reading("wide.m"), "far more than its entries can fill"));
  EXPECT_TRUE(contains(error_of_reading("wide.00000"), "far more than its entries can fill"));
  EXPECT_TRUE(contains(error_of_reading("wider.m"), "than this PETSc can index"));
  EXPECT_TRUE(contains(error_of_reading("."), "Is a directory"));
}

}  // namespace
}  // namespace test
