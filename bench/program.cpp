#include "program.hpp"

#include <malloc.h>
#include <petscdpcg.h>

#include <array>

#include "benchmarks.hpp"

namespace bench {

std::string option(const char *name, const std::string &fallback) {
  std::array<char, 1024> value{};
  PetscBool set = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, name, value.data(), value.size(), &set));
  return set == PETSC_TRUE ? value.data() : fallback;
}

void keep_freed_memory() {
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
}

int run_program(int argc, char **argv, const char *usage, Benchmark benchmark) {
  (void)std::setvbuf(stdout, nullptr, _IOLBF, 0);
  PetscCall(PetscInitialize(&argc, &argv, nullptr, usage));
  PetscCall(DPCGInitializePackage());
  bool succeeded = false;
  // Under the name of main, an error makes PETSc abort all ranks.
  PetscCall(dpcg::guard([&] { succeeded = benchmark(); }, "main"));
  PetscCall(PetscFinalize());
  return succeeded ? 0 : 1;
}

}  // namespace bench
