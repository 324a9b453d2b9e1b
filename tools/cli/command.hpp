// The command line of dpcg-solve.
#pragma once

#include <string>
#include <vector>

namespace tool {

constexpr const char *usage =
    "usage: dpcg-solve A [b] [-o x] [--compare] [--triangular] [PETSc options]\n"
    "  A, b          Matrix Market (also AMGX's), PETSc binary or views, hypre's IJ print, a SuiteSparse archive, or\n"
    "                a column of numbers; compressed or not. Without b, it is the one in A's file, or else A times a\n"
    "                fixed random vector.\n"
    "  -o x          Write the solution: PETSc binary for .bin, .dat and .petsc, else Matrix Market.\n"
    "  --compare     Race this library against PETSc's and hypre's solvers, and print the winning options.\n"
    "  --triangular  An upper triangle from PETSc is the whole matrix, and not SBAIJ's half of a symmetric one.\n"
    "The default is -ksp_type dpcg -pc_type neumann2 -ksp_rtol 1e-8, or cgnr for a rectangular matrix.\n"
    "Exit status: 0 solved, 1 not solved, 2 bad input.\n";

struct Command {
  std::vector<std::string> files;
  std::string output;
  bool compare = false, triangular = false, help = false;
  std::vector<char *> petsc;  ///< the program's name, and the arguments that are PETSc's
};

/// A word is a file unless it follows a PETSc option, whose value it then is.
Command parse(int argc, char **argv);

}  // namespace tool
