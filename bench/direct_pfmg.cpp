#include "direct_pfmg.hpp"

#include <HYPRE_struct_ls.h>
#include <petscdmda.h>

#include <array>
#include <memory>

#include "pfmg_levels.hpp"

namespace bench {
namespace {

using dpcg::check;
using Corner = std::array<HYPRE_Int, 3>;

/// Owns an object of hypre's.
template <class Handle>
using Held = std::unique_ptr<std::remove_pointer_t<Handle>, HYPRE_Int (*)(Handle)>;

/// Calls create(arguments..., &handle).
template <class Handle, class Create, class... Arguments>
Held<Handle> made(HYPRE_Int (*destroy)(Handle), Create create, Arguments... arguments) {
  Handle handle = nullptr;
  create(arguments..., &handle);
  return {handle, destroy};
}

/// A rank's box of a DMDA, and what lives on it.
class Box {
 public:
  explicit Box(DM dm) : dm_(dm), comm_(dpcg::comm_of(dm)) {
    check(DMDAGetLocalInfo(dm, &cells_));
    axes_ = cells_.mz > 1 ? 3 : 2;
    low_ = {static_cast<HYPRE_Int>(cells_.xs), static_cast<HYPRE_Int>(cells_.ys), static_cast<HYPRE_Int>(cells_.zs)};
    const std::array<PetscInt, 3> width = {cells_.xm, cells_.ym, cells_.zm};
    for (int d = 0; d < 3; ++d) high_[d] = static_cast<HYPRE_Int>(low_[d] + width[d] - 1);
    grid_ = made(HYPRE_StructGridDestroy, HYPRE_StructGridCreate, comm_, axes_);
    HYPRE_StructGridSetExtents(grid_.get(), low_.data(), high_.data());
    HYPRE_StructGridAssemble(grid_.get());
  }

  /// Entry d < axes couples a cell to the one before it along axis d. The last is the diagonal.
  Held<HYPRE_StructMatrix> copy_of(Mat matrix) {
    const Held<HYPRE_StructStencil> stencil =
        made(HYPRE_StructStencilDestroy, HYPRE_StructStencilCreate, axes_, axes_ + 1);
    std::vector<HYPRE_Int> entries;
    for (HYPRE_Int d = 0; d <= axes_; ++d) {
      Corner move{};
      if (d < axes_) move[d] = -1;
      HYPRE_StructStencilSetElement(stencil.get(), d, move.data());
      entries.push_back(d);
    }
    Held<HYPRE_StructMatrix> copy =
        made(HYPRE_StructMatrixDestroy, HYPRE_StructMatrixCreate, comm_, grid_.get(), stencil.get());
    HYPRE_StructMatrixSetSymmetric(copy.get(), 1);
    HYPRE_StructMatrixInitialize(copy.get());
    std::vector<double> values = lower_stencils(matrix);
    HYPRE_StructMatrixSetBoxValues(copy.get(), low_.data(), high_.data(), axes_ + 1, entries.data(), values.data());
    HYPRE_StructMatrixAssemble(copy.get());
    return copy;
  }
  Held<HYPRE_StructVector> copy_of(Vec vector) {
    Held<HYPRE_StructVector> copy = made(HYPRE_StructVectorDestroy, HYPRE_StructVectorCreate, comm_, grid_.get());
    HYPRE_StructVectorInitialize(copy.get());
    const dpcg::ReadEntries entries(vector);
    HYPRE_StructVectorSetBoxValues(copy.get(), low_.data(), high_.data(), const_cast<double *>(&entries[0]));
    HYPRE_StructVectorAssemble(copy.get());
    return copy;
  }
  void copy_back(HYPRE_StructVector from, Vec to) {
    const dpcg::WriteEntries entries(to);
    HYPRE_StructVectorGetBoxValues(from, low_.data(), high_.data(), &entries[0]);
  }

 private:
  std::vector<double> lower_stencils(Mat matrix) const {
    ISLocalToGlobalMapping mapping = nullptr;
    check(DMGetLocalToGlobalMapping(dm_, &mapping));
    const std::array<PetscInt, 3> step = {1, cells_.gxm, cells_.gxm * cells_.gym};
    const PetscInt count = cells_.xm * cells_.ym * cells_.zm;
    std::vector<double> values(static_cast<std::size_t>(count) * (axes_ + 1));
    for (PetscInt n = 0; n < count; ++n) {
      const std::array<PetscInt, 3> cell = {cells_.xs + n % cells_.xm, cells_.ys + n / cells_.xm % cells_.ym,
                                            cells_.zs + n / cells_.xm / cells_.ym};
      const PetscInt own = cell[0] - cells_.gxs + (cell[1] - cells_.gys) * step[1] + (cell[2] - cells_.gzs) * step[2];
      std::array<PetscInt, 4> column{};
      for (int d = 0; d < axes_; ++d) column[d] = cell[d] > 0 ? own - step[d] : -1;
      column[axes_] = own;
      check(ISLocalToGlobalMappingApply(mapping, axes_ + 1, column.data(), column.data()));
      check(MatGetValues(matrix, 1, &column[axes_], axes_ + 1, column.data(), &values[n * (axes_ + 1)]));
    }
    return values;
  }

  DM dm_;
  MPI_Comm comm_;
  DMDALocalInfo cells_{};
  HYPRE_Int axes_ = 0;
  Corner low_{}, high_{};
  Held<HYPRE_StructGrid> grid_{nullptr, HYPRE_StructGridDestroy};
};

contest::Effort solve_by_pfmg(DM dm, bool lean, const contest::Match &match, Vec solution) {
  constexpr HYPRE_Int most_iterations = 500;
  enum Coarsening { Galerkin, Rediscretised };
  enum Relaxation { WeightedJacobi = 1, SymmetricRedBlack };
  const MPI_Comm comm = dpcg::comm_of(dm);
  Box box(dm);
  const Held<HYPRE_StructMatrix> a = box.copy_of(match.matrix);
  const Held<HYPRE_StructVector> b = box.copy_of(match.rhs);
  const Held<HYPRE_StructVector> x = box.copy_of(solution);

  contest::Effort effort;
  const double start = contest::now(comm);
  const Held<HYPRE_StructSolver> cycle = made(HYPRE_StructPFMGDestroy, HYPRE_StructPFMGCreate, comm);
  HYPRE_StructPFMGSetRAPType(cycle.get(), lean ? Rediscretised : Galerkin);
  HYPRE_StructPFMGSetRelaxType(cycle.get(), lean ? SymmetricRedBlack : WeightedJacobi);
  HYPRE_StructPFMGSetMaxLevels(cycle.get(), pfmg_levels(dm));
  HYPRE_StructPFMGSetZeroGuess(cycle.get());
  HYPRE_StructPFMGSetTol(cycle.get(), 0);
  HYPRE_StructPFMGSetMaxIter(cycle.get(), 1);
  const Held<HYPRE_StructSolver> cg = made(HYPRE_StructPCGDestroy, HYPRE_StructPCGCreate, comm);
  HYPRE_StructPCGSetPrecond(cg.get(), HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle.get());
  HYPRE_StructPCGSetTwoNorm(cg.get(), 1);
  HYPRE_StructPCGSetTol(cg.get(), match.rtol);
  HYPRE_StructPCGSetMaxIter(cg.get(), most_iterations);
  HYPRE_StructPCGSetup(cg.get(), a.get(), b.get(), x.get());
  effort.setup = contest::now(comm) - start;
  HYPRE_StructPCGSolve(cg.get(), a.get(), b.get(), x.get());
  effort.total = contest::now(comm) - start;

  HYPRE_Int iterations = 0;
  HYPRE_StructPCGGetNumIterations(cg.get(), &iterations);
  effort.iterations = iterations;
  effort.reason = iterations < most_iterations ? KSP_CONVERGED_RTOL : KSP_DIVERGED_ITS;
  box.copy_back(x.get(), solution);
  HYPRE_ClearAllErrors();
  return effort;
}

}  // namespace

std::vector<contest::Entrant> direct_pfmg_peers(DM dm) {
  const auto entrant = [dm](const char *name, bool lean) {
    contest::Entrant result{name, ""};
    result.direct = [dm, lean](const contest::Match &match, Vec solution) {
      return solve_by_pfmg(dm, lean, match, solution);
    };
    return result;
  };
  return {entrant("pfmg-direct", false), entrant("pfmg-direct-lean", true)};
}

}  // namespace bench
