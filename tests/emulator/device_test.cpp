// How the back end gets along with its machine and with PETSc: devices, streams, memory and the log.
#include "exec/vector_ops.hpp"
#include "harness/backends.hpp"
#include "petsc/stand_in.hpp"
#include "pool.hpp"

namespace test {
namespace {

using emulator::counts;
using emulator::machine;

class Device : public testing::Test {
 protected:
  void SetUp() override {
    machine = {};
    counts = {};
  }
  void TearDown() override {
    machine = {};
    emulator::petsc::state.mpi_is_gpu_aware = false;
    EXPECT_EQ(emulator::bytes_in_use(), 0U);
  }
  /// One bit for each device that a solve works on.
  unsigned devices_of_solve(const std::string &options, MatType type = MATAIJ) const {
    const Sparse tiny = pressure_matrix({{6, 5, 4}});
    counts = {};
    EXPECT_GT(solve(tiny, random_vector(tiny.rows()), "-dpcg_backend cuda " + options, {type}).reason, 0);
    return counts.devices_used;
  }
  Sparse a = pressure_matrix({{15, 14, 16}});
  Vector b = random_vector(a.rows());
};

TEST_F(Device, IsChosenByTheRankInItsNode) {
  machine.devices = 3;
  EXPECT_EQ(devices_of_solve(""), 1U << world().rank());
}

TEST_F(Device, OfTheApplicationIsRespected) {
  machine.devices = 3;
  for (const int chosen : {0, 2}) {
    cudaSetDevice(chosen);
    EXPECT_EQ(devices_of_solve(""), 1U << chosen);
    EXPECT_EQ(devices_of_solve("-dpcg_cuda_device 1"), 1U << 1);
    EXPECT_EQ(machine.current, chosen);
  }
}

TEST_F(Device, SettersDoWhatTheOptionsDo) {
  machine.devices = 3;
  const ScopedOptions cleared_afterwards("-dpcg_cuda_device 0 -dpcg_cuda_pool true -dpcg_setup auto");
  check(DPCGSetCudaDevice(2));
  check(DPCGSetCudaPool(PETSC_FALSE));
  check(DPCGSetSetup(DPCG_SETUP_HOST));
  EXPECT_EQ(devices_of_solve(""), 1U << 2);
  EXPECT_GT(counts.allocations, 20);
  EXPECT_FALSE(cuda_executor()->sets_up_by_kernels);
  EXPECT_TRUE(contains(error_of([] { check(DPCGSetCudaDevice(-2)); }), "at least 0"));
}

TEST_F(Device, StaysWhenTheApplicationMovesOn) {
  machine.devices = 3;
  Session session(distribute(a), "-dpcg_backend cuda -dpcg_cuda_device 1 -ksp_rtol 1e-2");
  check(KSPSetUp(session.ksp));
  cudaSetDevice(2);
  EXPECT_TRUE(solved(session.solve(b), a, b, 10, 1e-2));
  EXPECT_EQ(counts.devices_used, 1U << 1);
  EXPECT_EQ(machine.current, 2);
}

TEST_F(Device, ThatCannotBeUsedIsAClearError) {
  machine.devices = world().rank() == 0 ? 3 : 2;
  EXPECT_TRUE(contains(error_of([&] { devices_of_solve("-dpcg_cuda_device 3"); }), "sees only 3 device(s)"));
  EXPECT_TRUE(
      contains(error_of([&] { devices_of_solve("-dpcg_cuda_device 1", MATAIJCUSPARSE); }), "PETSc works on device 0"));
  machine.devices = world().rank() == world().size() - 1 ? 0 : 1;
  EXPECT_TRUE(contains(error_of([&] { devices_of_solve(""); }), "this machine has no CUDA device"));
}

TEST_F(Device, FollowsPetscToAnotherStream) {
  cudaStream_t &stream = emulator::petsc::state.stream;
  emulator::petsc::state.mpi_is_gpu_aware = true;
  Session session(distribute(a, {MATAIJCUSPARSE}), "-ksp_rtol 1e-3");
  const Result first = session.solve(b);
  EXPECT_TRUE(solved(first, a, b, 10, 1e-3));
  cudaStreamDestroy(stream);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  EXPECT_EQ(session.solve(b).x, first.x);
}

TEST_F(Device, BuffersGoToAGpuAwareMpiAsTheyAre) {
  const Result staged = solve(a, b, "-ksp_rtol 1e-3", {MATAIJCUSPARSE});
  EXPECT_EQ(counts.exchanges_on_device, 0);
  emulator::petsc::state.mpi_is_gpu_aware = true;
  counts = {};
  EXPECT_EQ(solve(a, b, "-ksp_rtol 1e-3", {MATAIJCUSPARSE}).x, staged.x);
  EXPECT_EQ(counts.exchanges_on_device > 0, world().size() > 1);
  EXPECT_EQ(counts.bytes_sent, 0);
}

TEST_F(Device, LogsItsTransfersAndTheFlopsOfTheCpu) {
  const Sparse deep = pressure_matrix({{21, 21, 21}});
  const Vector rhs = random_vector(deep.rows());
  const auto flops_of = [&](const char *backend) {
    PetscLogDouble before = 0, after = 0;
    check(PetscGetFlops(&before));
    solve(deep, rhs, text("-dpcg_setup kernels -ksp_max_it 3 -ksp_norm_type none -dpcg_backend ", backend));
    check(PetscGetFlops(&after));
    return after - before;
  };
  emulator::petsc::State &log = emulator::petsc::state;
  log.gpu_flops = 0;
  log.logged_up = 0;
  log.logged_down = 0;
  const double on_cpu = flops_of("cpu");
  EXPECT_EQ(log.gpu_flops, 0);
  EXPECT_NEAR(flops_of("cuda") / on_cpu, 1, 0.005);
  EXPECT_GT(log.gpu_flops, 0.9 * on_cpu);
  EXPECT_EQ(log.logged_up, counts.bytes_up);
  EXPECT_EQ(log.logged_down, counts.bytes_down);
}

// The last rank runs out as the executor starts, in set-up, and in the solve.
TEST_F(Device, RunningOutOfMemoryIsAnErrorOnAllRanksThatLeaksNothing) {
  const Owned<Mat> matrix = distribute(a);
  for (const char *options : {"", "-ksp_type cg", "-ksp_type cgnr"}) {
    const std::string all = text("-dpcg_backend cuda -dpcg_cuda_pool false -ksp_max_it 2 ", options);
    std::size_t needed = 0;
    {
      Session session(matrix, all);
      session.solve(b);
      needed = emulator::bytes_in_use();
    }
    for (const std::size_t capacity : {std::size_t{1000}, needed / 2, needed - 1}) {
      if (world().rank() == world().size() - 1) machine.capacity = dpcg::Pool::headroom + capacity;
      EXPECT_TRUE(contains(error_of([&] { Session(matrix, all).solve(b); }), "Out of device memory"))
          << options << capacity;
      EXPECT_EQ(emulator::bytes_in_use(), 0U);
    }
    machine = {};
  }
}

TEST_F(Device, WithoutRoomForAGraphLaunchesItsKernels) {
  const Result with_graphs = solve(a, b, "-dpcg_backend cuda -ksp_rtol 1e-3");
  counts = {};
  machine.has_room_for_graphs = world().rank() > 0;
  EXPECT_EQ(solve(a, b, "-dpcg_backend cuda -ksp_rtol 1e-3").x, with_graphs.x);
  EXPECT_TRUE(world().rank() > 0 || counts.graph_launches == 0);
}

TEST_F(Device, EachWayOfLaunchingLeavesOutWhatItSays) {
  const auto counts_of = [&](DPCGLaunch launch) {
    const ScopedOptions cleared_afterwards("-dpcg_cuda_launch plain");
    check(DPCGSetCudaLaunch(launch));
    const Sparse deep = pressure_matrix({{21, 21, 21}});
    counts = {};
    solve(deep, random_vector(deep.rows()), "-dpcg_backend cuda -ksp_max_it 1", {MATAIJ, false, PETSC_COMM_SELF});
    return counts;
  };
  const emulator::Counts programs = counts_of(DPCG_LAUNCH_PROGRAMS), graphs = counts_of(DPCG_LAUNCH_GRAPHS);
  const emulator::Counts plain = counts_of(DPCG_LAUNCH_PLAIN), checked = counts_of(DPCG_LAUNCH_CHECKED);
  EXPECT_GT(programs.grid_barriers, 0);
  EXPECT_EQ(graphs.grid_barriers, 0);
  EXPECT_GT(graphs.kernels_in_graphs, programs.kernels_in_graphs);
  EXPECT_EQ(plain.graph_launches, 0);
  EXPECT_EQ(plain.launches, graphs.launches + graphs.kernels_in_graphs);
  EXPECT_LT(plain.synchronisations, plain.launches);
  EXPECT_GE(checked.synchronisations, checked.launches);
}

TEST_F(Device, ACheckedLaunchNamesTheKernelThatFails) {
  const ScopedOptions options("-dpcg_cuda_launch checked");
  const auto exec = cuda_executor();
  const Placed<double> x(*exec, {1, 2, 3});
  machine.faulty_launch = counts.launches + 1;
  const auto square = [&] { dpcg::VectorOps<double>(*exec, 3).multiply(x, x, x); };
  EXPECT_TRUE(contains(error_of([&] { check(dpcg::guard(square)); }),
                       "CUDA failed to run dpcg::Multiply<double>: an illegal memory access"));
}

// All its blocks take part, and each has more than one turn.
TEST_F(Device, ProgramsRunOnTheMultiprocessorsOfAnH100) {
  if (world().size() > 1) GTEST_SKIP() << "once is enough";
  machine.multiprocessors = 132;
  const int n = 132 * 256 - 7;
  const auto exec = cuda_executor();
  std::vector<dpcg::Index> mirror(n);
  std::iota(mirror.rbegin(), mirror.rend(), 0);
  dpcg::Buffer<dpcg::Index> from(*exec);
  from.assign(mirror);
  const Vector x = random_vector(n);
  const Placed<double> px(*exec, x), py(*exec, x);
  dpcg::Prolong<double> add_mirror{};
  add_mirror.label = from;
  add_mirror.e = py;
  add_mirror.z = px;
  std::unique_ptr<dpcg::Recording> recording;
  exec->replay(recording, [&] {
    dpcg::VectorOps<double>(*exec, n).scale(py, 2, px);
    exec->run(add_mirror, n);
  });
  EXPECT_LT(distance(px.gathered(), x + 2.0 * Vector(x.rbegin(), x.rend())), 1e-14);
  EXPECT_EQ(counts.grid_barriers, 1);

  const Sparse deep = pressure_matrix({{30, 30, 30}});
  const Vector rhs = random_vector(deep.rows());
  EXPECT_TRUE(solved(solve(deep, rhs, "-dpcg_backend cuda -ksp_rtol 1e-2"), deep, rhs, 6, 1e-2));
  EXPECT_GT(counts.grid_barriers, 10);
}

TEST_F(Device, MemoryIsClosedToHostCode) {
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
