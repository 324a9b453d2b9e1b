// PCDPCG: the default method as a preconditioner for PETSc's own Krylov methods.
//
// An iteration of theirs costs more than two of ours. So where the KSP allows it, the first application of a solve
// iterates to the KSP's tolerance, and each later one takes a step. Anywhere else the PC is one fixed cycle.
#pragma once

#include "pc/deflation_options.hpp"
#include "pc/linear_record.hpp"
#include "pc/pc_type.hpp"
#include "solve/deflated_solver.hpp"

namespace dpcg {

class DpcgPc final : public PcType {
 public:
  explicit DpcgPc(PC pc);

  /// Around each KSPSolve().
  void begin_solve(KSP ksp, Vec b, Vec x);
  void end_solve();

  bool always_fixed = false;

 private:
  /// What the KSP's solve asks of the next application. After the first, that is one step.
  struct Demand {
    KSP ksp = nullptr;
    double reduction = 1;
    PetscInt most_iterations = 1;
    Owned<PetscContainer> token;  ///< which the KSP holds too, for as long as it exists
  };

  void read_options(const Options &given) override;
  void build(bool same_pattern) override;
  void apply(Vec r, Vec z, bool transposed) override;
  void reset() override;
  void view(PetscViewer viewer) override;

  bool may_iterate() const { return !always_fixed && pc_->mat == pc_->pmat; }
  void review_failure(KSP ksp);
  bool has_lost_its_ksp() const;
  void iterate(Vec r, Vec z);
  void require_consistent_rhs(Vec z);

  DeflationOptions options_;
  std::unique_ptr<DeflatedSolver> solver_;
  bool iterates_ = true;  ///< what the solver is built for
  std::optional<Demand> demand_;
  LinearRecord record_;
  PetscInt iterations_ = 0;  ///< in the last solve
};

}  // namespace dpcg
