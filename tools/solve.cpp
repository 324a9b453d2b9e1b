// dpcg-solve: a system from a file.
#include <petscdpcg.h>

#include <cmath>

#include "contest.hpp"
#include "exec/backend.hpp"
#include "files.hpp"
#include "intake/intake.hpp"
#include "intake/mat_rows.hpp"
#include "spaces/floating.hpp"

namespace {

using namespace dpcg;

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
  std::vector<char *> petsc;
};

/// A word is a file unless it follows a PETSc option, whose value it then is.
Command parse(int argc, char **argv) {
  Command command;
  command.petsc = {argv[0]};
  bool after_option = false;
  for (int k = 1; k < argc; ++k) {
    const std::string word = argv[k];
    const bool is_value = std::exchange(after_option, false);
    if (word == "--compare") {
      command.compare = true;
    } else if (word == "--triangular") {
      command.triangular = true;
    } else if (word == "-o" && k + 1 < argc) {
      command.output = argv[++k];
    } else if (word == "-o" || word == "-h" || word.rfind("--", 0) == 0) {
      command.help = true;
    } else if (word[0] == '-' || is_value) {
      command.petsc.push_back(argv[k]);
      after_option = word[0] == '-' && std::isalpha(word[1]) != 0;
    } else {
      command.files.push_back(word);
    }
  }
  return command;
}

void say(const std::string &line) {
  check(PetscPrintf(PETSC_COMM_WORLD, "%s\n", line.c_str()));
}

/// Says what the solver would see. Returns whether it is a matrix for CG.
bool describe(Mat matrix) {
  const std::unique_ptr<RowSource> source = open_rows(matrix);
  const Communicator &comm = source->rows.comm();
  std::vector<PetscInt> diagonals;
  double entries = 0, least = INFINITY, greatest = 0;
  source->each_entry([&](Index i, PetscInt j, double a) {
    if (a == 0) return;
    ++entries;
    diagonals.push_back(j - source->rows.first() - i);
    if (diagonals.back() == 0) return;
    least = std::min(least, std::abs(a));
    greatest = std::max(greatest, std::abs(a));
  });
  const auto distinct = [](std::vector<PetscInt> all) {
    std::sort(all.begin(), all.end());
    return std::vector<PetscInt>(all.begin(), std::unique(all.begin(), all.end()));
  };
  diagonals = distinct(comm.deliver(distinct(diagonals), [](PetscInt /*offset*/) { return 0; }));
  say(text("size         ", source->rows.global_size(), " x ", source->columns.global_size(), ", ",
           std::llround(comm.sum(entries)), " non-zero entries"));
  say(text("diagonals    ", diagonals.size()));
  say(text("contrast     ", std::max(comm.max(greatest) / comm.min(least), 1.0),
           " between the entries off the diagonal"));
  if (source->rows.global_size() != source->columns.global_size()) return false;

  const std::unique_ptr<Executor> exec = make_executor(matrix);
  SplitMatrix<double> stored(*exec);
  try {
    const Intake intake = take_in(*exec, matrix);
    const Symmetrisation &form = intake.form;
    store(intake, false, stored);
    say("symmetry     " + (form.asymmetry > 0
                               ? text("none: mirrored entries differ by up to ", form.asymmetry, " of the diagonal")
                           : form.weighted  ? "symmetric once rows are rescaled or fixed rows set aside"
                           : form.scale < 0 ? "symmetric, with a negative diagonal"
                                            : "symmetric"));
    const FloatingRegions regions(stored);
    double floating = 0;
    for (Index i = 0; i < stored.size(); ++i) floating += regions.leads(i) ? 1 : 0;
    floating = comm.sum(floating);
    say("singularity  " + (floating > 0 ? text("singular: the rows of ", floating, " sealed region(s) sum to zero")
                                        : "no region whose rows all sum to zero"));
    return form.asymmetry == 0;
  } catch (const Refusal &refusal) {
    say(text("not for CG   ", refusal.what()));
    return false;
  }
}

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

/// Null if no solver succeeded.
Owned<Vec> compare(const files::System &system, bool for_cg, bool square, double rtol) {
  std::vector<contest::Entrant> entrants = for_cg ? contest::symmetric_peers() : contest::general_entrants();
  if (!square)
    entrants = {{"cgnr", "-ksp_type cgnr"}, {"carpcg", "-ksp_type carpcg"}, {"lsqr", "-ksp_type lsqr -pc_type none"}};
  if (square) entrants.insert(entrants.begin(), contest::headline);
  contest::print_heading(PETSC_COMM_WORLD);
  contest::Score best;
  std::string winner;
  for (const contest::Entrant &entrant : entrants) {
    if (entrant.structured) continue;
    contest::Score score = contest::run(entrant, {system.matrix, system.rhs, nullptr, rtol}, 3);
    contest::print(PETSC_COMM_WORLD, entrant, score);
    if (score.failure.empty() && (winner.empty() || score.total < best.total)) {
      best = std::move(score);
      winner = entrant.options;
    }
  }
  say(winner.empty() ? "no solver succeeded" : "fastest: " + winner);
  return best.solution;
}

/// Null if the solver did not converge, or its true residual says otherwise.
Owned<Vec> solve(const files::System &system, bool square, double rtol) {
  Owned<KSP> ksp;
  Owned<Vec> x;
  PC pc = nullptr;
  check(MatCreateVecs(system.matrix, x.out(), nullptr));
  check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  check(KSPSetOperators(ksp, system.matrix, system.matrix));
  check(KSPSetType(ksp, square ? KSPDPCG : KSPCGNR));
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, square ? PCNEUMANN2 : PCNONE));
  check(KSPSetTolerances(ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPSetFromOptions(ksp));
  const double start = MPI_Wtime();
  check(KSPSolve(ksp, system.rhs, x));
  const double seconds = MPI_Wtime() - start, residual = contest::true_residual(system.matrix, system.rhs, x);
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt iterations = 0;
  PetscReal atol = 0, size = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPGetTolerances(ksp, nullptr, &atol, nullptr, nullptr));
  check(VecNorm(system.rhs, NORM_2, &size));
  say(text(KSPConvergedReasons[reason], " after ", iterations, " iterations in ", seconds,
           " s; true relative residual ", residual));
  const bool small = residual <= 1.5 * rtol || residual * size <= atol || reason == converged_least_squares;
  if (reason > 0 && !small) say("The true residual is above the tolerance; try -ksp_norm_type unpreconditioned.");
  if (reason > 0 && square && residual <= 1.5 * rtol) {
    const std::string objection = contest::scaling_objection(system.matrix, system.rhs, x, rtol);
    if (!objection.empty()) say("Beware: this answer " + objection + ".");
  }
  return reason > 0 && small ? x : Owned<Vec>();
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
