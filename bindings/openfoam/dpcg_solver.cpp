// `solver dpcg;` in fvSolution.
#include <Time.H>

#include "kept_solver.hpp"

namespace dpcg::foam {
namespace {

using Foam::word;  // for TypeName

/// The registry of a mesh owns one for each field, so all entries of fvSolution for that field share it.
class RegisteredSolver final : public Foam::regIOobject {
 public:
  TypeName("dpcgKeptSolver");

  RegisteredSolver(const Foam::IOobject &description, Foam::label communicator)
      : Foam::regIOobject(description), solver(communicator) {}

  static KeptSolver &of(const Foam::objectRegistry &mesh, const word &field, Foam::label communicator) {
    const word name("dpcg:" + field);
    if (auto *found = mesh.getObjectPtr<RegisteredSolver>(name)) return found->solver;
    return store(new RegisteredSolver(Foam::IOobject(name, mesh.time().constant(), mesh), communicator)).solver;
  }
  bool writeData(Foam::Ostream & /*stream*/) const override { return true; }

  KeptSolver solver;
};

class DpcgSolver final : public Foam::lduMatrix::solver {
 public:
  TypeName("dpcg");
  using Foam::lduMatrix::solver::solver;

  /// The library solves for the correction, so jumps and the level of psi stay OpenFOAM's affair.
  Foam::solverPerformance solve(Foam::scalarField &psi, const Foam::scalarField &source,
                                Foam::direction component) const override {
    const LduSystem system{matrix_, interfaceBouCoeffs_, interfaces_, component};
    const Foam::scalarField image = system.product(psi);
    const Foam::scalarField residual(source - image);
    Foam::scalarField correction(psi.size());
    const double unit = normFactor(psi, source, image, correction);
    matrix_.setResidualField(residual, fieldName_, true);

    Foam::solverPerformance performance(typeName, fieldName_);
    performance.initialResidual() = Foam::gSumMag(residual, matrix_.mesh().comm()) / unit;
    performance.finalResidual() = performance.initialResidual();
    if (performance.checkConvergence(tolerance_, relTol_) && minIter_ <= 0) return performance;

    const double target = unit * std::max(tolerance_, relTol_ * performance.initialResidual());
    const Limits limits{std::max(0.0, target), minIter_, std::max({maxIter_, minIter_, Foam::label{1}})};
    const Outcome outcome = find_correction(system, residual, correction, limits);
    report(outcome, unit);
    psi += correction;
    performance.nIterations() = outcome.iterations;
    performance.finalResidual() = outcome.residual / unit;
    performance.checkConvergence(tolerance_, relTol_);
    return performance;
  }

 private:
  Outcome find_correction(const LduSystem &system, const Foam::scalarField &residual, Foam::scalarField &correction,
                          const Limits &limits) const {
    const Foam::label communicator = matrix_.mesh().comm();
    std::string message = "PETSc has reported an error";
    try {
      const MaskedTraps traps;
      if (const auto *mesh = dynamic_cast<const Foam::objectRegistry *>(&matrix_.mesh()))
        return RegisteredSolver::of(*mesh, fieldName_, communicator).solve(system, residual, correction, limits);
      return KeptSolver(communicator).solve(system, residual, correction, limits);
    } catch (const Error &error) {
      message = error.what();
    } catch (const PetscFailure &) {
      // It has printed why.
    }
    stop(message);
  }

  /// OpenFOAM's solvers return what they have reached, and so does this one unless the equation is not for it.
  void report(const Outcome &outcome, double unit) const {
    if (outcome.reason > 0 || outcome.reason == KSP_DIVERGED_ITS) return;
    if (outcome.reason != KSP_DIVERGED_BREAKDOWN) stop(outcome.cause);
    WarningInFunction << "dpcg has not converged for " << fieldName_ << ". " << outcome.cause.c_str() << Foam::nl
                      << "    The log divides residuals by " << unit << Foam::endl;
  }

  [[noreturn]] void stop(const std::string &cause) const {
    FatalErrorInFunction << "dpcg cannot solve for " << fieldName_ << ". " << cause.c_str()
                         << Foam::exit(Foam::FatalError);
    std::abort();
  }
};

defineTypeNameAndDebug(RegisteredSolver, 0);
defineTypeNameAndDebug(DpcgSolver, 0);
const Foam::lduMatrix::solver::addsymMatrixConstructorToTable<DpcgSolver> dpcg_for_symmetric_matrices;
const Foam::lduMatrix::solver::addasymMatrixConstructorToTable<DpcgSolver> dpcg_for_other_matrices;

}  // namespace
}  // namespace dpcg::foam
