// DPCGAnalyzeMatrix(): the matrix as the solver sees it, for an application to report.
#include <petscdpcg.h>

#include "exec/backend.hpp"
#include "hierarchy/finest_system.hpp"
#include "intake/intake.hpp"
#include "intake/mat_rows.hpp"
#include "spaces/floating.hpp"

namespace {

using namespace dpcg;

PetscInt count_sealed_regions(const SplitMatrix<double> &matrix) {
  const FloatingRegions regions(matrix);
  double count = 0;
  for (Index i = 0; i < matrix.size(); ++i) count += regions.leads(i) ? 1 : 0;
  return static_cast<PetscInt>(matrix.comm().sum(count));
}

DPCGAnalysis analyse(Mat matrix) {
  const std::unique_ptr<Executor> exec = make_executor(matrix);
  DPCGAnalysis result{};
  try {
    const Intake intake = take_in(*exec, open_rows(matrix));
    const Symmetrisation &form = intake.form;
    FinestSystem<double> finest(*exec, false);
    const SplitMatrix<double> &stored = finest.store(intake, false).entries();
    result.asymmetry = form.asymmetry;
    result.rescaled = form.weighted ? PETSC_TRUE : PETSC_FALSE;
    result.negative = form.scale < 0 ? PETSC_TRUE : PETSC_FALSE;
    result.sealed_regions = count_sealed_regions(stored);
    require_memory(*exec, stored.comm());
  } catch (const Refusal &refusal) {
    check(PetscStrncpy(result.refusal, refusal.what(), sizeof result.refusal));
  }
  return result;
}

}  // namespace

PetscErrorCode DPCGAnalyzeMatrix(Mat matrix, DPCGAnalysis *analysis) {
  return guard_numerics(
      [&] {
        require(matrix != nullptr && analysis != nullptr, PETSC_ERR_ARG_NULL, "The matrix or the result is null");
        MatFactorType factored = MAT_FACTOR_NONE;
        check(MatGetFactorType(matrix, &factored));
        require(factored == MAT_FACTOR_NONE, PETSC_ERR_ARG_WRONGSTATE, "The matrix is factored");
        *analysis = analyse(matrix);
      },
      "DPCGAnalyzeMatrix");
}
