// What dpcg-bench and dpcg-roofline do around a benchmark.
#pragma once

namespace bench {

/// Returns whether every solve of this library succeeded.
using Benchmark = bool (*)();

/// Keeps freed memory, as a code does that solves at every step: on a virtual machine a first touch can cost more than
/// a solve.
void keep_freed_memory();

/// Runs the benchmark between PETSc's start and end. Returns the exit status.
int run_program(int argc, char **argv, const char *usage, Benchmark benchmark);

}  // namespace bench
