// `solver tampered; tamperedSolver dpcg; fault sealed;` spoils each system before the solver sees it.
#include <lduMatrix.H>

#include <limits>

namespace {

using Foam::word;  // for TypeName

class TamperedSolver final : public Foam::lduMatrix::solver {
 public:
  TypeName("tampered");
  using Foam::lduMatrix::solver::solver;

  Foam::solverPerformance solve(Foam::scalarField &psi, const Foam::scalarField &source,
                                Foam::direction component) const override {
    constexpr Foam::label cell = 7;
    constexpr int solves_before_coupling = 3;
    static int solves = 0;
    const auto fault = controlDict_.get<word>("fault");
    const bool has_cell = Foam::UPstream::myProcNo() == Foam::UPstream::nProcs() - 1;
    Foam::lduMatrix matrix(matrix_);
    Foam::FieldField<Foam::Field, Foam::scalar> couplings(interfaceBouCoeffs_);

    if (fault == "lateCoupling" && solves++ < solves_before_coupling) couplings = 0.0;
    if (fault == "notANumber" && has_cell) matrix.diag()[cell] = std::numeric_limits<double>::quiet_NaN();
    if (fault == "zeroDiagonal" && has_cell) matrix.diag()[cell] = 0;
    if (fault == "indefinite") matrix.diag() *= 0.9;
    if (fault == "lopsided" && has_cell) {
      Foam::scalarField before(psi.size()), after(psi.size());
      matrix.sumA(before, couplings, interfaces_);
      couplings *= 1.2;
      matrix.sumA(after, couplings, interfaces_);
      matrix.diag() += before - after;
    }
    if (fault == "sealed") {
      Foam::scalarField row_sums(psi.size());
      matrix.sumA(row_sums, couplings, interfaces_);
      matrix.diag() -= row_sums;
    }

    Foam::dictionary controls(controlDict_);
    controls.set("solver", controlDict_.get<word>("tamperedSolver"));
    return New(fieldName_, matrix, couplings, interfaceIntCoeffs_, interfaces_, controls)
        ->solve(psi, source, component);
  }
};

defineTypeNameAndDebug(TamperedSolver, 0);
const Foam::lduMatrix::solver::addsymMatrixConstructorToTable<TamperedSolver> tampered_for_symmetric_matrices;
const Foam::lduMatrix::solver::addasymMatrixConstructorToTable<TamperedSolver> tampered_for_other_matrices;

}  // namespace
