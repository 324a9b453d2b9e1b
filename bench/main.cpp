#include <malloc.h>
#include <petscdpcg.h>

#include <array>
#include <map>

#include "benchmarks.hpp"

std::string bench::option(const char *name, const std::string &fallback) {
  std::array<char, 1024> value{};
  PetscBool set = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, name, value.data(), value.size(), &set));
  return set == PETSC_TRUE ? value.data() : fallback;
}

int main(int argc, char **argv) {
  const char *usage =
      "usage: dpcg-bench PART [options]; docs/performance.md has more\n"
      "  race          solvers side by side: -cases a,b -peers a,b|none -size N -repeats N -time_limit S -solver "
      "'OPTIONS' -gpu\n"
      "  roofline      each kernel beside the memory bandwidth: -size N\n"
      "  messages      messages, reductions and bytes of an iteration: -size N (a side of each rank's cube)\n"
      "  paper         Tables 1 to 4 of Gupta, van Gijzen and Vuik: -dimension 3 for the last two alone\n"
      "  first-levels  the first levels with and without deflation, and the precisions: -size N\n"
      "  seven         the seven-diagonal matrix: -rows N -solver 'OPTIONS'\n";
  const std::map<std::string, bool (*)()> parts = {
      {"race", bench::race},          {"roofline", bench::roofline},         {"messages", bench::messages},
      {"paper", bench::paper_tables}, {"first-levels", bench::first_levels}, {"seven", bench::seven_diagonals}};
  const auto part = parts.find(argc > 1 ? argv[1] : "");
  if (part == parts.end()) return (void)std::fputs(usage, stderr), 2;
  // Keep freed memory, as a code does that solves at every step: on a virtual machine a first touch can cost more than
  // a solve.
  if (part->first != "seven") mallopt(M_MMAP_MAX, 0), mallopt(M_TRIM_THRESHOLD, -1);
  (void)std::setvbuf(stdout, nullptr, _IOLBF, 0);
  // PETSc would take a value that begins with a dash for the next option.
  std::string solver;
  for (int k = 2; k < argc; ++k)
    if (std::string(argv[k - 1]) == "-solver") argv[k] = (solver = std::string(" ") + argv[k]).data();
  PetscCall(PetscInitialize(&argc, &argv, nullptr, usage));
  PetscCall(DPCGInitializePackage());
  bool succeeded = false;
  PetscCall(dpcg::guard([&] { succeeded = part->second(); }));
  PetscCall(PetscFinalize());
  return succeeded ? 0 : 1;
}
