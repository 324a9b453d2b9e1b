#include "kept_solver.hpp"

#include <petsc/private/petscimpl.h>

#include <cmath>

namespace dpcg::foam {
namespace {

bool spans_ranks(Foam::label communicator) {
  return Foam::UPstream::parRun() && Foam::UPstream::nProcs(communicator) > 1;
}

MPI_Comm mpi_communicator(Foam::label communicator) {
  if (!spans_ranks(communicator)) return MPI_COMM_SELF;
  int ranks = 0;
  check_mpi(MPI_Comm_size(MPI_COMM_WORLD, &ranks));
  require(ranks == Foam::UPstream::nProcs(communicator), PETSC_ERR_SUP, "A mesh must be on one rank or on all");
  return MPI_COMM_WORLD;
}

}  // namespace

KeptSolver::KeptSolver(Foam::label communicator)
    : session_(PetscSession::join(mpi_communicator(communicator) == MPI_COMM_WORLD)),
      comm_(mpi_communicator(communicator)),
      copy_(comm_) {
  PC pc = nullptr;
  check(KSPCreate(comm_, ksp_.out()));
  check(KSPSetType(ksp_, KSPDPCG));
  check(KSPGetPC(ksp_, &pc));
  check(PCSetType(pc, PCNEUMANN2));
  check(KSPDPCGSetQuiet(ksp_, PETSC_TRUE));
  check(KSPDPCGSetKeepAggregates(ksp_, PETSC_TRUE));
  check(KSPSetFromOptions(ksp_));
  require(has_type(ksp_.get(), {KSPDPCG}), PETSC_ERR_SUP, "No other -ksp_type can test OpenFOAM's norm");
  check(KSPDPCGSetOneNorm(ksp_, PETSC_TRUE));
}

Outcome KeptSolver::solve(const LduSystem &system, const Foam::scalarField &residual, Foam::scalarField &correction,
                          const Limits &limits) {
  follow(system);
  const Owned<Vec> b = view_of(residual);
  const Owned<Vec> x = view_of(correction);
  Outcome outcome;
  iterate(b, x, limits.target, limits.most_iterations, outcome);
  if (outcome.reason > 0 && outcome.iterations < limits.least_iterations)
    iterate(b, x, 0, limits.least_iterations - outcome.iterations, outcome);
  return outcome;
}

/// It goes on from x if the outcome has iterations.
void KeptSolver::iterate(Vec b, Vec x, double target, Foam::label most_iterations, Outcome &outcome) {
  constexpr double never = 1e100;
  PetscInt iterations = 0;
  const char *cause = nullptr;
  check(KSPSetInitialGuessNonzero(ksp_, outcome.iterations > 0 ? PETSC_TRUE : PETSC_FALSE));
  check(KSPSetTolerances(ksp_, 0, target, never, most_iterations));
  check(KSPSolve(ksp_, b, x));
  check(KSPGetIterationNumber(ksp_, &iterations));
  check(KSPGetResidualNorm(ksp_, &outcome.residual));
  check(KSPGetConvergedReason(ksp_, &outcome.reason));
  check(KSPDPCGGetDivergedCause(ksp_, &cause));
  outcome.iterations += static_cast<Foam::label>(iterations);
  outcome.cause = cause;
}

void KeptSolver::follow(const LduSystem &system) {
  system_ = &system;
  const AijCopy::Change change = copy_.follow(system);
  if (change == AijCopy::Change::Values && shell_) check(PetscObjectStateIncrease(object(shell_.get())));
  if (change != AijCopy::Change::Pattern) return;
  shell_.reset();
  if (!copy_is_exact()) create_shell();
  // It may have another size. KSPReset() would also forget the viewers, and what slow solves have taught.
  PC pc = nullptr;
  check(KSPGetPC(ksp_, &pc));
  check(PCReset(pc));
  check(KSPSetOperators(ksp_, shell_ ? shell_.get() : copy_.matrix(), copy_.matrix()));
}

/// It is not with a kind of patch that it does not know, or with one that rotates the component of a vector.
bool KeptSolver::copy_is_exact() const {
  constexpr double rounding = 1e-12;
  bool has_patches = false;
  for (Foam::label k = 0; k < system_->patches.size(); ++k) has_patches = has_patches || system_->patches.set(k);
  const Foam::label communicator = system_->matrix.mesh().comm();
  if (!Foam::returnReduce(has_patches, Foam::orOp<bool>(), Foam::UPstream::msgType(), communicator)) return true;

  Foam::scalarField probe(system_->cells()), image(system_->cells());
  check(VecSetRandom(view_of(probe), nullptr));
  check(MatMult(copy_.matrix(), view_of(probe), view_of(image)));
  const Foam::scalarField excess(mag(image - system_->product(probe)) - rounding * mag(system_->matrix.diag()));
  return Foam::gMax(excess, communicator) <= 0;
}

void KeptSolver::create_shell() {
  const auto cells = static_cast<PetscInt>(system_->cells());
  check(MatCreateShell(comm_, cells, cells, PETSC_DETERMINE, PETSC_DETERMINE, this, shell_.out()));
  check(MatShellSetOperation(shell_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
}

PetscErrorCode KeptSolver::multiply(Mat shell, Vec x, Vec image) {
  return guard([&] {
    KeptSolver *self = nullptr;
    check(MatShellGetContext(shell, &self));
    Foam::scalarField argument(self->system_->cells());
    check(VecCopy(x, self->view_of(argument)));
    check(VecCopy(self->view_of(self->system_->product(argument)), image));
  });
}

Owned<Vec> KeptSolver::view_of(const Foam::scalarField &field) const {
  PetscInt rows = 0;
  check(MatGetSize(copy_.matrix(), &rows, nullptr));
  Owned<Vec> view;
  if (comm_ == MPI_COMM_SELF) {
    check(VecCreateSeqWithArray(comm_, 1, rows, field.cdata(), view.out()));
  } else {
    check(VecCreateMPIWithArray(comm_, 1, static_cast<PetscInt>(field.size()), rows, field.cdata(), view.out()));
  }
  return view;
}

}  // namespace dpcg::foam
