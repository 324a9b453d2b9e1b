// Runs a test on each back end that the machine has.
#pragma once

#include "cpu/cpu_executor.hpp"
#include "exec/backend.hpp"
#include "exec/buffer.hpp"
#include "harness/harness.hpp"

namespace test {

inline std::unique_ptr<dpcg::Executor> cuda_executor() {
  const ScopedOptions options("-dpcg_backend cuda");
  return dpcg::make_executor(PETSC_COMM_SELF, false);
}

/// Why CUDA cannot be used; empty if it can.
inline std::string cuda_obstacle() {
  try {
    cuda_executor();
    return {};
  } catch (const dpcg::Error &error) {
    return error.what();
  }
}

/// The parameter is portable, avx2, avx512, threads or cuda. Within the test, the library's options select it too.
class OnBackend : public testing::TestWithParam<const char *> {
 protected:
  void SetUp() override {
    const std::string name = GetParam();
    if (name == "cuda" && !cuda_obstacle().empty()) GTEST_SKIP() << cuda_obstacle();
    if (name == "avx2" && !dpcg::machine_supports(dpcg::InstructionSet::Avx2)) GTEST_SKIP() << "no AVX2";
    if (name == "avx512" && !dpcg::machine_supports(dpcg::InstructionSet::Avx512)) GTEST_SKIP() << "no AVX-512";
    options_ = std::make_unique<ScopedOptions>(options_for(name));
    exec = dpcg::make_executor(PETSC_COMM_WORLD, false);
  }

  std::unique_ptr<dpcg::Executor> exec;

 private:
  static std::string options_for(const std::string &backend) {
    if (backend == "cuda") return "-dpcg_backend cuda";
    if (backend == "threads") return "-dpcg_threads 3";
    return "-dpcg_isa " + backend;
  }

  std::unique_ptr<ScopedOptions> options_;
};

#define TEST_ON_ALL_BACKENDS(Suite)                                                                     \
  class Suite : public OnBackend {};                                                                    \
  INSTANTIATE_TEST_SUITE_P(On, Suite, testing::Values("portable", "avx2", "avx512", "threads", "cuda"), \
                           [](const auto &backend) { return backend.param; })

/// This rank's part of a vector, in an executor's memory.
template <class Real>
class Placed : public dpcg::Buffer<Real> {
 public:
  Placed(dpcg::Executor &exec, const Vector &all, const dpcg::Layout &layout, int margin = 1)
      : dpcg::Buffer<Real>(exec), layout_(layout) {
    this->shape(layout.size(), margin);
    this->upload(std::vector<Real>(all.begin() + layout.first(), all.begin() + layout.first() + layout.size()).data());
  }
  /// All of it, on each rank.
  Placed(dpcg::Executor &exec, const Vector &all)
      : Placed(exec, all, dpcg::Layout(Communicator(), static_cast<PetscInt>(all.size()))) {}

  Vector gathered() const {
    std::vector<Real> mine(layout_.size());
    this->download(mine.data());
    Vector all(layout_.global_size());
    std::copy(mine.begin(), mine.end(), all.begin() + layout_.first());
    layout_.comm().reduce(all.data(), static_cast<int>(all.size()), MPI_SUM);
    return all;
  }

 private:
  dpcg::Layout layout_;
};

/// Calls body(Real{}, tolerance) for both precisions.
template <class Body>
void in_both_precisions(Body body) {
  body(float{}, 2e-6);
  body(double{}, 1e-13);
}

}  // namespace test
