// The halo of a stored matrix outlives its values.
#include "exec/backend.hpp"
#include "harness/harness.hpp"
#include "intake/mat_rows.hpp"
#include "matrix/storage.hpp"

namespace test {
namespace {

using namespace dpcg;

TEST(Halos, RanksThatHoldDifferentOnesMakeANewOne) {
  if (world().size() == 1) GTEST_SKIP() << "one rank has no halo";
  const Owned<Mat> matrix = distribute(pressure_matrix({{9, 8, 7}, Shape::Uniform}));
  const std::unique_ptr<RowSource> source = open_rows(matrix);
  const std::unique_ptr<Executor> exec = make_executor(PETSC_COMM_WORLD, false);
  Boundary<double> first(*exec);
  Boundary<double> second(*exec);
  first.connect(*source);
  second.connect(*source);
  Boundary<double> &mine = world().rank() == 0 ? first : second;
  mine.connect(*source);
  const PetscMPIInt serial = mine.halo()->serial();
  ASSERT_EQ(world().min(serial), world().max(serial));
  const std::vector<double> ghosts = mine.halo()->fetch([&](Index i) { return source->rows.first() + i; });
  EXPECT_EQ(ghosts, std::vector<double>(source->ghost_ids.begin(), source->ghost_ids.end()));
  mine.connect(*source);
  EXPECT_EQ(mine.halo()->serial(), serial);
}

}  // namespace
}  // namespace test
