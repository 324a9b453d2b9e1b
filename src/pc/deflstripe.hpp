// PCDEFLSTRIPE: deflation as a preconditioner for any KSP.
#pragma once

#include "pc/deflation_options.hpp"
#include "pc/pc_type.hpp"
#include "solve/deflated_solver.hpp"

namespace dpcg {

class DeflStripePc final : public PcType {
 public:
  explicit DeflStripePc(PC pc);

  /// The first level.
  PC inner();
  /// The first level, with the present operators.
  PC current_inner();

  DeflationOptions options;
  bool flexible = false;

 private:
  void read_options(const Options &given) override;
  void build(bool same_pattern) override;
  void apply(Vec r, Vec z, bool transposed) override;
  void reset() override;
  void view(PetscViewer viewer) override;

  Owned<PC> inner_;
  std::unique_ptr<DeflatedSolver> solver_;
};

/// Sets up a first level. Throws a Refusal on all ranks if it has failed on any.
void set_up_first_level(PC pc);

}  // namespace dpcg
