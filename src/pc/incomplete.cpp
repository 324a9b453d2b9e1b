// PCLEVELILU and PCBLOCKIC: incomplete factors of each rank's own block, solved level by level.
#include "first_level/incomplete.hpp"

#include "intake/mat_rows.hpp"
#include "intake/survey.hpp"
#include "pc/deflation_options.hpp"
#include "pc/pc_type.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

constexpr Names<3> factor_names = {"ilu0", "ic0", "ilut"};

class IncompletePc : public KernelPc {
 public:
  using KernelPc::KernelPc;
  void apply_in_memory(const double *r, double *z) override { solver_->solve(r, z); }

  FactorSettings settings;

 protected:
  /// Reads options with `read`, and notes whether they changed anything.
  template <class Read>
  void read_settings(Read read) {
    const auto values = [&] {
      return std::tuple(settings.kind, settings.block_size, settings.fill, settings.tolerance, settings.shift);
    };
    const auto before = values();
    read();
    if (values() != before) invalidate();
  }

 private:
  void build_from(const RowSource &source) override {
    release();
    require_finite(source);
    source.rows.comm().agree([&] {
      const IncompleteFactors factors = factor_incompletely(source, settings);
      shift_ = factors.shift;
      solver_ = std::make_unique<TriangularSolver>(*exec_, factors);
    });
  }
  void apply_transposed(const double *r, double *z) override {
    if (settings.kind == FactorKind::Ic0) {
      solver_->solve(r, z);
      return;
    }
    if (!transposed_solver_)
      transposed_solver_ =
          std::make_unique<TriangularSolver>(*exec_, transposed(factor_incompletely(*open_rows(pc_->pmat), settings)));
    transposed_solver_->solve(r, z);
  }
  void release() override {
    solver_.reset();
    transposed_solver_.reset();
  }
  void view(PetscViewer viewer) override {
    print_line(viewer, settings.kind == FactorKind::Ilut ? text("ilut(", settings.fill, ", ", settings.tolerance, ")")
                                                         : name_of(settings.kind, factor_names));
    if (settings.block_size > 0) print_line(viewer, text("blocks of ", settings.block_size, " rows"));
    if (!solver_) return;
    print_line(viewer, text("on rank 0: ", solver_->entries(), " entries in ", solver_->levels(),
                            " levels, diagonal shift ", shift_, "; ", exec_->description()));
  }

  std::unique_ptr<TriangularSolver> solver_, transposed_solver_;
  double shift_ = 0;
};

class LevelIluPc final : public IncompletePc {
 public:
  explicit LevelIluPc(PC pc) : IncompletePc(pc, "-pc_levelilu_") {}

 private:
  void read_options(const Options &options) override {
    read_settings([&] {
      options.choice("type", "The factorisation", factor_names, settings.kind);
      options.integer("fill", "ILUT: further entries in each row of L and of U", 0, settings.fill);
      options.real("tolerance", "ILUT: drop entries below this share of their row", 0, false, 1, settings.tolerance);
      options.flag("shift", "After a failed pivot, start again with a larger diagonal", settings.shift);
    });
  }
};

class BlockIcPc final : public IncompletePc {
 public:
  explicit BlockIcPc(PC pc) : IncompletePc(pc, "-pc_blockic_") { settings.kind = FactorKind::Ic0; }

 private:
  void read_options(const Options &options) override {
    read_settings(
        [&] { options.integer("block_size", "Rows in a block; 0 for all of a rank", 0, settings.block_size); });
  }
};

}  // namespace

void register_incomplete_factors() {
  check(PCRegister(PCLEVELILU, create_pc<LevelIluPc>));
  check(PCRegister(PCBLOCKIC, create_pc<BlockIcPc>));
}

}  // namespace dpcg

using namespace dpcg;

PetscErrorCode PCBlockICSetBlockSize(PC pc, PetscInt rows) {
  return change_pc<BlockIcPc>(pc, [&](BlockIcPc &self) {
    require(rows >= 0, PETSC_ERR_ARG_OUTOFRANGE, "The block size must be at least 0, not ", rows);
    self.settings.block_size = rows;
  });
}

PetscErrorCode PCLevelILUSetType(PC pc, DPCGFactor type) {
  return change_pc<LevelIluPc>(
      pc, [&](LevelIluPc &self) { self.settings.kind = checked_enum<FactorKind>(type, factor_names, "DPCGFactor"); });
}

PetscErrorCode PCLevelILUSetThreshold(PC pc, PetscInt fill, PetscReal tolerance) {
  return change_pc<LevelIluPc>(pc, [&](LevelIluPc &self) {
    require(fill >= 0 && tolerance >= 0 && tolerance < 1, PETSC_ERR_ARG_OUTOFRANGE,
            "The fill must be at least 0 and the tolerance in [0, 1), not ", fill, " and ", tolerance);
    self.settings.fill = fill;
    self.settings.tolerance = tolerance;
  });
}

PetscErrorCode PCLevelILUSetShift(PC pc, PetscBool shift) {
  return change_pc<LevelIluPc>(pc, [&](LevelIluPc &self) { self.settings.shift = shift == PETSC_TRUE; });
}
