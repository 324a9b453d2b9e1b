// dpcg-solve: a system from a file.
#include <petscdpcg.h>

#include <cmath>

#include "cli/command.hpp"
#include "cli/describe.hpp"
#include "cli/say.hpp"
#include "cli/solvers.hpp"
#include "files.hpp"
#include "support/communicator.hpp"

namespace {

using namespace dpcg;
using namespace tool;

Owned<Vec> made_up_rhs(Mat matrix) {
  Owned<Vec> x, b;
  PetscInt first = 0, last = 0;
  check(MatCreateVecs(matrix, x.out(), b.out()));
  check(VecGetOwnershipRange(x, &first, &last));
  for (PetscInt i = first; i < last; ++i)
    WriteEntries(x.get())[i - first] = std::fmod(std::abs(1e4 * std::sin(i + 1)), 1.0);
  check(MatMult(matrix, x, b));
  say("no b given   using A times a fixed random vector");
  return b;
}

int run(const Command &command) {
  check(DPCGInitializePackage());
  const std::string rhs = command.files.size() > 1 ? command.files[1] : "";
  files::System system = files::read_system({command.files[0], rhs, command.triangular});
  for (const std::string &note : system.notes) check(PetscPrintf(PETSC_COMM_SELF, "note         %s\n", note.c_str()));
  const bool for_cg = describe(system.matrix);
  check(MatSetFromOptions(system.matrix));
  if (!system.rhs) system.rhs = made_up_rhs(system.matrix);
  PetscInt rows = 0, columns = 0;
  PetscReal rtol = 1e-8;
  check(MatGetSize(system.matrix, &rows, &columns));
  check(PetscOptionsGetReal(nullptr, nullptr, "-ksp_rtol", &rtol, nullptr));
  const Owned<Vec> x =
      command.compare ? compare(system, for_cg, rows == columns, rtol) : solve(system, rows == columns, rtol);
  if (x && !command.output.empty()) files::write_vector(command.output, x);
  return x ? 0 : 1;
}

/// One line for an error, in place of PETSc's traceback.
PetscErrorCode complain(MPI_Comm /*comm*/, int /*line*/, const char * /*function*/, const char * /*file*/,
                        PetscErrorCode code, PetscErrorType type, const char *message, void * /*context*/) {
  if (type == PETSC_ERROR_INITIAL && Communicator(PETSC_COMM_WORLD).rank() == 0)
    (void)std::fprintf(stderr, "dpcg-solve: %s\n", message);
  return code;
}

}  // namespace

int main(int argc, char **argv) {
  Command command = parse(argc, argv);
  if (command.help || command.files.empty() || command.files.size() > 2) {
    const bool asked = argc == 2 && (std::string(argv[1]) == "--help" || std::string(argv[1]) == "-h");
    (void)std::fputs(usage, asked ? stdout : stderr);
    return asked ? 0 : 2;
  }
  argc = static_cast<int>(command.petsc.size());
  command.petsc.push_back(nullptr);
  argv = command.petsc.data();
  PetscCall(PetscInitialize(&argc, &argv, nullptr, usage));
  PetscCall(PetscPushErrorHandler(complain, nullptr));
  int status = 2;
  (void)guard([&] { status = run(command); }, "run");  // PETSc aborts on an error in main
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscFinalize());
  return status;
}
