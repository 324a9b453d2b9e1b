// What a solve asks of the device, as the emulator counts it. docs/gpu.md lists these figures.
#include "emulator.hpp"
#include "exec/scalars.hpp"
#include "harness/backends.hpp"

namespace test {
namespace {

class Traffic : public testing::Test {
 protected:
  void SetUp() override {
    if (world().size() > 1) GTEST_SKIP() << "the figures are those of one rank";
  }
  emulator::Counts of_solve(const std::string &options, int iterations) const {
    Session session(distribute(a), text("-dpcg_backend cuda -ksp_rtol 1e-7 -ksp_max_it ", iterations, " ", options));
    check(KSPSetUp(session.ksp));
    emulator::counts = {};
    session.solve(b);
    return emulator::counts;
  }
  /// Launches, graph launches, kernels in graphs, synchronisations, bytes up, bytes down and allocations.
  std::vector<long> of_iteration(const std::string &options) const {
    const emulator::Counts p = of_solve(options, 3);
    const emulator::Counts q = of_solve(options, 4);
    return {q.launches - p.launches,
            q.graph_launches - p.graph_launches,
            q.kernels_in_graphs - p.kernels_in_graphs,
            q.synchronisations - p.synchronisations,
            q.bytes_up - p.bytes_up,
            q.bytes_down - p.bytes_down,
            q.allocations - p.allocations};
  }
  Sparse a = pressure_matrix({{21, 21, 21}});
  Vector b = random_vector(a.rows());
  long vector_bytes = 8L * a.rows();
};

TEST_F(Traffic, OfAnIteration) {
  EXPECT_EQ(of_iteration(""), (std::vector<long>{17, 1, 26, 1, 0, 64, 0}));
  EXPECT_EQ(of_iteration("-ksp_dpcg_space planes"), (std::vector<long>{13, 0, 0, 1, 0, 64, 0}));
  EXPECT_EQ(of_iteration("-ksp_dpcg_space planes -ksp_dpcg_variant def1"), (std::vector<long>{14, 0, 0, 1, 0, 64, 0}));
}

TEST_F(Traffic, RightHandSideAndSolutionCrossOnce) {
  const emulator::Counts counts = of_solve("", 100);
  EXPECT_EQ(counts.bytes_up, vector_bytes);
  EXPECT_EQ(counts.bytes_down, vector_bytes + 64 * (counts.downloads - 1));
}

TEST_F(Traffic, NewValuesAreTheOnlyLargeUploadOfASetUp) {
  const Owned<Mat> matrix = distribute(a);
  Session session(matrix, "-dpcg_backend cuda");
  check(KSPSetUp(session.ksp));
  check(MatScale(matrix, 1.1));
  check(KSPSetOperators(session.ksp, matrix, matrix));
  emulator::counts = {};
  check(KSPSetUp(session.ksp));
  MatInfo info;
  check(MatGetInfo(matrix, MAT_LOCAL, &info));
  EXPECT_LT(emulator::counts.bytes_up, 8 * info.nz_used + vector_bytes);
  EXPECT_LT(emulator::counts.bytes_down, vector_bytes / 4);
}

TEST_F(Traffic, RunningOutOfMemoryIsAClearErrorThatLeaksNothing) {
  for (const std::size_t capacity : {20000, 900000, 1300000}) {
    const std::size_t before = std::exchange(emulator::capacity, capacity);
    EXPECT_TRUE(contains(error_of([&] { of_solve("", 1); }), "Out of device memory"));
    emulator::capacity = before;
    EXPECT_EQ(emulator::bytes_in_use(), 0U);
  }
}

TEST_F(Traffic, HostCodeCannotTouchDeviceMemory) {
  const auto exec = cuda_executor();
  const Placed<double> x(*exec, {1, 2, 3});
  std::array<int, 2> pipe_ends{};
  ASSERT_EQ(pipe(pipe_ends.data()), 0);
  EXPECT_EQ(write(pipe_ends[1], x.data(), 8), -1);
  EXPECT_EQ(errno, EFAULT);
  for (const int end : pipe_ends) close(end);
}

}  // namespace
}  // namespace test
