// dpcg-roofline: the one benchmark that calls the library's kernels.
#include "benchmarks.hpp"
#include "program.hpp"

int main(int argc, char **argv) {
  const char *usage = "usage: dpcg-roofline [-size N]; each kernel beside the memory bandwidth\n";
  bench::keep_freed_memory();
  return bench::run_program(argc, argv, usage, bench::roofline);
}
