// dpcg-bench: the benchmarks that need only the public interface.
#include <map>

#include "benchmarks.hpp"
#include "program.hpp"

int main(int argc, char **argv) {
  const char *usage =
      "usage: dpcg-bench PART [options]; docs/performance.md has more\n"
      "  race          solvers side by side: -cases a,b -peers a,b|none -size N -repeats N -time_limit S -solver "
      "'OPTIONS' -gpu\n"
      "  steps         warm time steps beside ICC or ILU, loose and tight: -size N -steps N -solver 'OPTIONS'\n"
      "  messages      what set-up and an iteration send, and the levels: -size N -bubbles N -cubes N -grown -peers "
      "a,b\n"
      "  paper         Tables 1 to 4 of Gupta, van Gijzen and Vuik: -dimension 3 for the last two alone\n"
      "  paper-gpu     their Table 1 on one core and on a GPU: -size N -solver 'OPTIONS'\n"
      "  first-levels  the first levels with and without deflation, and the precisions: -size N\n"
      "  seven         the seven-diagonal matrix: -rows N -solver 'OPTIONS'\n";
  const std::map<std::string, bench::Benchmark> parts = {{"race", bench::race},
                                                         {"steps", bench::time_steps},
                                                         {"messages", bench::messages},
                                                         {"paper", bench::paper_tables},
                                                         {"first-levels", bench::first_levels},
                                                         {"seven", bench::seven_diagonals},
                                                         {"paper-gpu", bench::paper_on_device}};
  const std::string name = argc > 1 ? argv[1] : "";
  if (parts.count(name) == 0) {
    (void)std::fputs(name == "roofline" ? "The roofline is a program of its own: run dpcg-roofline\n" : usage, stderr);
    return 2;
  }
  if (name != "seven") bench::keep_freed_memory();
  // PETSc would take a value that begins with a dash for the next option.
  std::string solver;
  for (int k = 2; k < argc; ++k) {
    if (std::string(argv[k - 1]) != "-solver") continue;
    solver = std::string(" ") + argv[k];
    argv[k] = solver.data();
  }
  return bench::run_program(argc, argv, usage, parts.at(name));
}
