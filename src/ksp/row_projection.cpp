// KSPCGNR, KSPKACZMARZ, KSPCIMMINO, KSPCAV, KSPCGMN and KSPCARPCG.
#include "ksp/ksp_type.hpp"
#include "pc/deflation_options.hpp"
#include "projection/row_solver.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

constexpr Names<6> type_names = {KSPCGNR, KSPKACZMARZ, KSPCIMMINO, KSPCAV, KSPCGMN, KSPCARPCG};

class RowKsp final : public KspType {
 public:
  RowKsp(KSP ksp, RowKind kind) : KspType(ksp, text("-ksp_", name_of(kind, type_names), "_")) {
    settings.kind = kind;
    support({KSP_NORM_UNPRECONDITIONED, KSP_NORM_PRECONDITIONED, KSP_NORM_NONE});
  }

  void reset() override {
    solver_.reset();
    watch_.forget();
  }
  void prefer_single() override {
    if (!precision_chosen) precision = Precision::Single;
  }
  /// Cimmino's step is divided by the number of rows, so on a sparse matrix it converges far beyond 2.
  double relaxation_limit() const {
    return settings.kind == RowKind::Cimmino ? std::numeric_limits<double>::infinity() : 2;
  }

  RowSettings settings;
  Precision precision = Precision::Double;
  bool precision_chosen = false;

 private:
  void read_options(const Options &options) override {
    const auto values = [&] {
      return std::tuple(settings.relaxation, settings.blocks, settings.random, settings.seed, precision);
    };
    const auto before = values();
    if (settings.kind != RowKind::Cgnr)
      options.real("relaxation", "The relaxation parameter", 0, true, relaxation_limit(), settings.relaxation);
    if (settings.kind == RowKind::CarpCg)
      options.integer("blocks", "Blocks of each rank; 0 for its threads or device tiles", 0, settings.blocks);
    if (settings.kind == RowKind::Kaczmarz) {
      options.flag("random", "Draw the rows at random", settings.random);
      options.integer("seed", "The seed of those draws", 0, settings.seed);
    }
    precision_chosen |= options.choice("precision", "The precision of the iteration", precision_names, precision);
    if (values() != before) reset();
  }

  // These methods have no use for a PC, and PETSc's default one could not even be set up for many of their matrices.
  // A PC that another KSP shares is left as it is.
  void update() override {
    const PetscObject pc = object(ksp_->pc);
    if (pc->refct <= (borrows_pc ? 2 : 1) || pc->type_name == nullptr) check(PCSetType(ksp_->pc, PCNONE));
    Mat matrix = nullptr;
    check(PCGetOperators(ksp_->pc, &matrix, nullptr));
    const bool transposed = ksp_->transpose_solve == PETSC_TRUE;
    if (watch_.look(matrix) == MatrixWatch::Change::None && transposed == transposed_) return;
    transposed_ = transposed;
    solver_ = make_row_solver(matrix, transposed, settings, precision != Precision::Double);
  }
  KSPConvergedReason solve() override {
    return solver_->solve(ksp_->vec_rhs, ksp_->vec_sol, ksp_->guess_zero == PETSC_TRUE, ksp_->rtol, *this);
  }
  void copy_solution(Vec copy) override { solver_->build_solution(copy); }

  void view(PetscViewer viewer) override {
    print_line(viewer,
               text("rows normalised, no PC; precision: ", precision == Precision::Double ? "double" : "single"));
    if (settings.kind != RowKind::Cgnr)
      print_line(viewer, text("relaxation ", settings.relaxation, settings.random ? ", rows drawn at random" : ""));
    if (solver_) print_line(viewer, "back end: " + solver_->description());
  }

  MatrixWatch watch_;
  std::unique_ptr<RowSolver> solver_;
  bool transposed_ = false;
};

template <RowKind Kind>
void register_one() {
  check(KSPRegister(name_of(Kind, type_names),
                    [](KSP ksp) { return guard([&] { KspType::install(std::make_unique<RowKsp>(ksp, Kind)); }); }));
}

}  // namespace

void register_row_projections() {
  register_one<RowKind::Cgnr>();
  register_one<RowKind::Kaczmarz>();
  register_one<RowKind::Cimmino>();
  register_one<RowKind::Cav>();
  register_one<RowKind::Cgmn>();
  register_one<RowKind::CarpCg>();
}

}  // namespace dpcg

using namespace dpcg;

PetscErrorCode KSPRowProjectionSetRelaxation(KSP ksp, PetscReal relaxation) {
  return change_ksp<RowKsp>(ksp, [&](RowKsp &self) {
    require(relaxation > 0 && relaxation < self.relaxation_limit(), PETSC_ERR_ARG_OUTOFRANGE,
            "The relaxation parameter must be in (0, ", self.relaxation_limit(), "), not ", relaxation);
    self.settings.relaxation = relaxation;
  });
}

PetscErrorCode KSPRowProjectionSetPrecision(KSP ksp, DPCGPrecision precision) {
  return change_ksp<RowKsp>(ksp, [&](RowKsp &self) {
    self.precision = checked_enum<Precision>(precision, precision_names, "DPCGPrecision");
    self.precision_chosen = true;
  });
}

PetscErrorCode KSPKaczmarzSetRandom(KSP ksp, PetscBool random, PetscInt seed) {
  return change_ksp<RowKsp>(ksp, [&](RowKsp &self) {
    self.settings.random = self.settings.kind == RowKind::Kaczmarz && random == PETSC_TRUE;
    self.settings.seed = seed;
  });
}

PetscErrorCode KSPCARPCGSetBlocks(KSP ksp, PetscInt blocks) {
  return change_ksp<RowKsp>(ksp, [&](RowKsp &self) {
    require(blocks >= 0, PETSC_ERR_ARG_OUTOFRANGE, "The number of blocks must be at least 0, not ", blocks);
    self.settings.blocks = blocks;
  });
}
