#include "cpu/cpu_executor.hpp"
#include "harness/harness.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

namespace {

/// All ranks see the same data, so those after the first speak only of failures.
class FailuresOnly : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult &result) override {
    if (result.failed()) std::cerr << "rank " << test::world().rank() << ": " << result << "\n";
  }
};

bool start_mpi(int *argc, char ***argv) {
#ifdef __SANITIZE_ADDRESS__
  const __lsan::ScopedDisabler modules_that_open_mpi_unloads_leak;
#endif
  return MPI_Init(argc, argv) == MPI_SUCCESS;
}

}  // namespace

int main(int argc, char **argv) {
  testing::InitGoogleTest(&argc, argv);
  if (!start_mpi(&argc, &argv)) return 1;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(DPCGInitializePackage());
  PetscBool portable_avx512 = PETSC_FALSE;
  PetscCall(PetscOptionsHasName(nullptr, nullptr, "-portable_avx512", &portable_avx512));
  if (portable_avx512 == PETSC_TRUE) dpcg::stand_in_for_avx512(dpcg::portable_wide_loops());
  if (test::world().rank() > 0) {
    testing::TestEventListeners &listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailuresOnly);
  }
  const int failed = RUN_ALL_TESTS();
  PetscCall(PetscFinalize());
#ifdef __SANITIZE_ADDRESS__
  __lsan_do_leak_check();  // now, while Open MPI's modules are loaded and its own leaks can be told apart
#endif
  MPI_Finalize();
  return failed;
}
