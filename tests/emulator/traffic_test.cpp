// What a solve asks of the device, as the emulator counts it. docs/gpu.md lists these figures.
#include "harness/backends.hpp"
#include "moving_swarm.hpp"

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
  Sparse a = pressure_matrix({{18, 18, 18}});
  Vector b = random_vector(a.rows());
  long vector_bytes = 8L * a.rows();
};

TEST_F(Traffic, OfAnIteration) {
  EXPECT_EQ(of_iteration(""), (std::vector<long>{14, 1, 1, 1, 0, 64, 0}));
  EXPECT_EQ(of_iteration("-ksp_dpcg_space planes"), (std::vector<long>{13, 0, 0, 1, 0, 64, 0}));
  EXPECT_EQ(of_iteration("-ksp_dpcg_space planes -ksp_dpcg_variant def1"), (std::vector<long>{14, 0, 0, 1, 0, 64, 0}));
}

TEST_F(Traffic, RightHandSideAndSolutionCrossOnce) {
  const emulator::Counts counted = of_solve("-ksp_dpcg_space planes", 6);
  EXPECT_EQ(counted.bytes_up, vector_bytes);
  EXPECT_GE(counted.bytes_down, vector_bytes);
  EXPECT_LE(counted.bytes_down, vector_bytes + 64 * counted.synchronisations);
}

TEST_F(Traffic, AMeshIsColouredWithoutComingBack) {
  const Sparse mesh = permuted(pressure_matrix({{30, 30, 30}}));
  Session session(distribute(mesh), "-dpcg_backend cuda");
  emulator::counts = {};
  check(KSPSetUp(session.ksp));
  ASSERT_TRUE(contains(session.view(), "system: coloured"));
  // Its columns alone would take nearly 28 bytes a row.
  EXPECT_LT(emulator::counts.bytes_down, 14L * mesh.rows());
}

TEST_F(Traffic, ValuesCrossOnceIfTheSetUpCannotLag) {
  const auto bytes_for_new_values = [&](const std::string &norm) {
    const Owned<Mat> matrix = distribute(permuted(a));
    Session session(matrix, "-dpcg_backend cuda -ksp_dpcg_keep_aggregates -ksp_norm_type " + norm);
    check(KSPSetUp(session.ksp));
    check(MatScale(matrix, 1.5));
    check(KSPSetOperators(session.ksp, matrix, matrix));
    emulator::counts = {};
    check(KSPSetUp(session.ksp));
    return emulator::counts.bytes_up;
  };
  // The comparison uploads its random vector.
  EXPECT_LE(bytes_for_new_values("unpreconditioned"), bytes_for_new_values("natural") + vector_bytes);
}

/// A little above what is counted. The last levels and the samples weigh far more here than at the size of docs/gpu.md,
/// and so does the end of a solve, which has only about three iterations.
struct Limits {
  int side;
  double up, down;  ///< bytes a row, beside the values, b and x of host types
  double kernels, syncs, host_heap, touched;
};

void expect_a_step_on_the_device(bool device_types) {
  // On two ranks the first coarse level is large enough to stay on both. Part of their heap is global indices.
  constexpr double heap_of_two = 2.48e6 + 1.3e5 * sizeof(PetscInt);
  const Limits most = world().size() == 1 ? Limits{32, 3.5, 3.5, 26, 5.5, 0.8e6, 3800}
                                          : Limits{40, 5.2, 5.8, 97, 24, heap_of_two, 3900};
  const ScopedOptions few_iterations("-ksp_rtol 3e-2");
  const emulator::StepTraffic step = emulator::count_warm_step(most.side, device_types, 3);
  const auto rows = static_cast<double>(step.rows);
  const double entries_per_row = 7 - 6.0 / most.side;
  EXPECT_LE(step.up / rows, most.up + (device_types ? 0 : 8 * entries_per_row + 16));
  EXPECT_LE(step.down / rows, most.down + (device_types ? 0 : 8));
  EXPECT_EQ(step.allocations, 0);
  EXPECT_LE(step.kernels_per_iteration, most.kernels);
  EXPECT_LE(step.syncs_per_iteration, most.syncs);
  EXPECT_LE(step.host_heap, most.host_heap);
  EXPECT_LE(step.touched / rows, most.touched);
  EXPECT_NEAR(step.iterations, step.iterations_on_cpu, 2);
}

TEST(WarmStep, OnHostTypes) {
  expect_a_step_on_the_device(false);
}

TEST(WarmStep, OnDeviceTypes) {
  expect_a_step_on_the_device(true);
}

}  // namespace
}  // namespace test
