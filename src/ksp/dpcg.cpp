// KSPDPCG: deflated conjugate gradients.
#include "intake/mat_rows.hpp"
#include "ksp/ksp_type.hpp"
#include "pc/deflstripe.hpp"
#include "solve/bordered_solver.hpp"
#include "support/registry.hpp"
#include "support/view.hpp"

namespace dpcg {
namespace {

class DpcgKsp final : public KspType {
 public:
  explicit DpcgKsp(KSP ksp) : KspType(ksp, "-ksp_dpcg_"), options(object(ksp), "dpcg_coarse_") {
    support({KSP_NORM_UNPRECONDITIONED, KSP_NORM_PRECONDITIONED, KSP_NORM_NATURAL, KSP_NORM_NONE});
  }
  ~DpcgKsp() override { release_pc(); }

  void reset() override {
    solver_.reset();
    transpose_solver_.reset();
    bordered_.reset();
    active_ = nullptr;
    amat_.forget();
    pmat_.forget();
  }
  void prefer_single() override {
    if (!options.precision_chosen) options.precision = Precision::Single;
  }
  std::vector<double> eigenvalues() const { return active_ ? active_->lanczos().eigenvalues() : std::vector<double>(); }

  double error_estimate() {
    require(!bordered_, PETSC_ERR_SUP, "There is no estimate of the error for a matrix with constraint rows");
    require(has_solved_ && active_ != nullptr, PETSC_ERR_ARG_WRONGSTATE,
            "There is no estimate of the error: the last solve has broken down, or there has been none on this set-up");
    require(active_->known_error() || ksp_->dscale == PETSC_FALSE, PETSC_ERR_SUP,
            "With -ksp_diagonal_scale, only a solve that converges by the default criterion estimates its error");
    return active_->estimate_error(ksp_->vec_rhs, ksp_->vec_sol, ksp_->transpose_solve == PETSC_TRUE, *this);
  }

  NormType plain_norm_type() const override { return one_norm ? NORM_1 : NORM_2; }
  bool wants_last_sweep() const override { return last_sweep; }

  DeflationOptions options;
  bool one_norm = false, keeps_aggregates = false, last_sweep = false;

 private:
  /// All that a set-up depends on, besides the matrices and this KSP's own settings.
  using Context = std::tuple<PC, std::string, NativePc *, int, std::int64_t, bool, Keeping, bool>;

  void read_options(const Options &given) override {
    if (options.read(given)) reset();
    given.flag("one_norm", "Test the 1-norm of the residual, relative to that of the guess", one_norm);
    given.flag("keep_aggregates", "Keep the aggregates for new values for as long as that pays", keeps_aggregates);
    given.flag("last_sweep", "End with a sweep of the smoother, for a smooth residual", last_sweep);
  }

  /// With deflstripe as the PC, that has the space and the first level, and the variant and precision unless set here.
  Request make_request(Mat amat, Mat pmat) {
    auto *outer = PcType::of<DeflStripePc>(ksp_->pc);
    if (outer) outer->absorbed = true;
    Request request =
        (outer ? outer->options : options).request(amat, pmat, outer ? outer->current_inner() : ksp_->pc, ksp_->dm);
    if (options.variant != Variant::Auto) request.variant = options.variant;
    request.linear = ksp_->calc_sings == PETSC_TRUE;
    if (ksp_->dscale == PETSC_TRUE) request.scale_hint = ksp_->diagonal;
    if (keeps_aggregates) request.keeping = Keeping::Always;
    request.may_lag = keeps_aggregates && norm_type() == KSP_NORM_UNPRECONDITIONED;
    const bool outer_decides = outer && outer->options.precision_chosen && !options.precision_chosen;
    if (!outer_decides) request.precision = options.precision;
    return request;
  }

  void update() override {
    Mat amat = nullptr, pmat = nullptr;
    check(PCGetOperators(ksp_->pc, &amat, &pmat));
    PetscInt rows = 0, columns = 0;
    check(MatGetSize(amat, &rows, &columns));
    require(rows == columns, PETSC_ERR_ARG_SIZ, "KSP dpcg needs a square matrix, not ", rows, " x ", columns,
            "; for least squares use -ksp_type cgnr");
    const auto *outer = PcType::of<DeflStripePc>(ksp_->pc);
    Request request = make_request(amat, pmat);
    const char *type = object(request.first.pc)->type_name;
    const Context context{request.first.pc,
                          type != nullptr ? type : "",
                          request.first.native,
                          request.series_order,
                          outer ? outer->revision() : -1,
                          request.linear,
                          request.keeping,
                          request.may_lag};
    const bool has_turned = bordered_ && bordered_->is_transposed() != (ksp_->transpose_solve == PETSC_TRUE);
    if (std::exchange(context_, context) != context || has_turned) reset();
    const MatrixWatch::Change of_amat = amat_.look(amat);
    const MatrixWatch::Change change = std::max(of_amat, pmat_.look(pmat));
    if (change == MatrixWatch::Change::None) {
      if (solver_) solver_->resume();
      if (transpose_solver_) transpose_solver_->resume();
      return;
    }
    request.same_pattern = change == MatrixWatch::Change::Values && solver_;
    transpose_solver_.reset();
    bordered_.reset();
    has_solved_ = false;
    const Strength strength = solver_ ? solver_->strength() : Strength::Usual;
    if (!request.same_pattern) solver_ = std::make_unique<DeflatedSolver>(amat, false, strength);
    active_ = solver_.get();
    request_ = request;
    try {
      solver_->set_up(request_);
    } catch (const Refusal &refusal) {
      if (refusal.reason != KSP_DIVERGED_INDEFINITE_MAT || !set_constraints_apart()) throw;
    }
  }

  /// Returns whether the matrix has some. Any other method, or norm, is defined by all its rows.
  bool set_constraints_apart() {
    const bool has_plain_norm = !one_norm && (norm_type() == KSP_NORM_UNPRECONDITIONED || norm_type() == KSP_NORM_NONE);
    const bool is_default = request_.series_order >= 0 && request_.space.kind == SpaceKind::Auto;
    if (!has_plain_norm || !is_default || !has_entries(request_.amat)) return false;
    const std::vector<PetscInt> constraints = find_constraints(request_.amat);
    if (constraints.empty()) return false;
    active_ = nullptr;
    solver_.reset();
    bordered_ = std::make_unique<BorderedSolver>(request_, constraints, ksp_->transpose_solve == PETSC_TRUE);
    return true;
  }

  /// A matrix that had to be made symmetric has a transpose that needs a set-up of its own.
  DeflatedSolver &transpose_solver() {
    if (transpose_solver_) return *transpose_solver_;
    transpose_solver_ = std::make_unique<DeflatedSolver>(request_.amat, true);
    transpose_solver_->set_up(request_);
    return *transpose_solver_;
  }

  KSPConvergedReason solve() override {
    require(!one_norm || norm_type() == KSP_NORM_UNPRECONDITIONED, PETSC_ERR_ARG_INCOMP,
            "The 1-norm is that of b - A x, so it needs the norm type unpreconditioned");
    require(!keeps_aggregates || norm_was_chosen(), PETSC_ERR_ARG_INCOMP,
            "The default criterion estimates the error, and needs aggregates that fit the values. To keep them, choose "
            "a norm, as with -ksp_norm_type unpreconditioned");
    require(!last_sweep || (norm_was_chosen() && norm_type() == KSP_NORM_UNPRECONDITIONED), PETSC_ERR_ARG_INCOMP,
            "A last sweep is for a test of the residual alone. Choose -ksp_norm_type unpreconditioned");
    const bool transposed = ksp_->transpose_solve == PETSC_TRUE;
    if (bordered_) return bordered_->solve(ksp_->vec_rhs, ksp_->vec_sol, *this);
    set_up_first_level(request_.first.pc);
    const bool separate = transposed && !solver_->is_plain();
    active_ = separate ? &transpose_solver() : solver_.get();
    has_solved_ = true;
    return active_->solve(ksp_->vec_rhs, ksp_->vec_sol, ksp_->guess_zero == PETSC_TRUE, transposed, *this);
  }

  void recover() override {
    if (active_ == nullptr || !active_->is_sound() || (transpose_solver_ && !transpose_solver_->is_sound())) reset();
  }

  void copy_solution(Vec copy) override {
    if (bordered_) {
      KspType::copy_solution(copy);
    } else {
      active_->build_solution(copy);
    }
  }

  std::vector<std::string> describe() const {
    if (bordered_) return bordered_->describe();
    return solver_ ? solver_->describe() : std::vector<std::string>();
  }

  void view(PetscViewer viewer) override {
    const auto *outer = PcType::of<DeflStripePc>(ksp_->pc);
    (outer ? outer->options : options).view(viewer, describe());
    if (const std::optional<double> error = has_solved_ && active_ != nullptr ? active_->known_error() : std::nullopt)
      print_line(viewer, text("estimated relative error of the last solution: ", *error));
    if (one_norm) print_line(viewer, "residuals are measured in the 1-norm");
    if (last_sweep) print_line(viewer, "a sweep of the smoother ends each solve");
  }

  /// The PC may outlive this type, under another KSP.
  void release_pc() const {
    if (ksp_->pc != nullptr)
      if (auto *own = PcType::of<PcType>(ksp_->pc)) own->absorbed = false;
  }

  MatrixWatch amat_, pmat_;
  Context context_;
  Request request_;
  std::unique_ptr<DeflatedSolver> solver_, transpose_solver_;
  std::unique_ptr<BorderedSolver> bordered_;  ///< in their place, for a matrix with constraint rows
  DeflatedSolver *active_ = nullptr;
  bool has_solved_ = false;  ///< on the present set-up
};

PetscErrorCode extreme_singular_values(KSP ksp, PetscReal *greatest, PetscReal *least) {
  return guard([&] {
    const std::vector<double> values = KspType::of<DpcgKsp>(ksp)->eigenvalues();
    *greatest = values.empty() ? 1 : values.back();
    *least = values.empty() ? 1 : values.front();
  });
}

PetscErrorCode eigenvalues(KSP ksp, PetscInt room, PetscReal *real, PetscReal *imaginary, PetscInt *count) {
  return guard([&] {
    const std::vector<double> values = KspType::of<DpcgKsp>(ksp)->eigenvalues();
    *count = static_cast<PetscInt>(values.size());
    require(*count <= room, PETSC_ERR_ARG_SIZ, "There are ", *count, " eigenvalues, and room for ", room);
    std::copy(values.begin(), values.end(), real);
    std::fill_n(imaginary, *count, 0.0);
  });
}

PetscErrorCode create(KSP ksp) {
  return guard([&] {
    KspType::install(std::make_unique<DpcgKsp>(ksp));
    ksp->ops->computeextremesingularvalues = extreme_singular_values;
    ksp->ops->computeeigenvalues = eigenvalues;
  });
}

}  // namespace

void register_dpcg() {
  check(KSPRegister(KSPDPCG, create));
}

}  // namespace dpcg

using namespace dpcg;

PetscErrorCode KSPDPCGGetCoarseKSP(KSP ksp, KSP *coarse) {
  return guard([&] {
    auto *self = KspType::of<DpcgKsp>(ksp);
    require(self != nullptr, PETSC_ERR_ARG_WRONG, "The KSP is not of the type dpcg");
    *coarse = self->options.coarse_ksp();
  });
}

PetscErrorCode KSPDPCGGetErrorEstimate(KSP ksp, PetscReal *estimate) {
  return guard_numerics(
      [&] {
        auto *self = KspType::of<DpcgKsp>(ksp);
        require(self != nullptr, PETSC_ERR_ARG_WRONG, "The KSP is not of the type dpcg");
        *estimate = self->error_estimate();
      },
      "KSPDPCGGetErrorEstimate");
}

PetscErrorCode KSPDPCGGetDivergedCause(KSP ksp, const char **cause) {
  return guard([&] {
    const auto *self = KspType::of<KspType>(ksp);
    *cause = self != nullptr ? self->cause.c_str() : "";
  });
}

PetscErrorCode KSPDPCGSetQuiet(KSP ksp, PetscBool quiet) {
  return guard([&] {
    if (auto *self = KspType::of<KspType>(ksp)) self->quiet = quiet == PETSC_TRUE;
  });
}

PetscErrorCode KSPDPCGSetOneNorm(KSP ksp, PetscBool one_norm) {
  return guard([&] {
    if (auto *self = KspType::of<DpcgKsp>(ksp)) self->one_norm = one_norm == PETSC_TRUE;
  });
}

PetscErrorCode KSPDPCGSetKeepAggregates(KSP ksp, PetscBool keep) {
  return guard([&] {
    if (auto *self = KspType::of<DpcgKsp>(ksp)) self->keeps_aggregates = keep == PETSC_TRUE;
  });
}

PetscErrorCode KSPDPCGSetLastSweep(KSP ksp, PetscBool sweep) {
  return guard([&] {
    if (auto *self = KspType::of<DpcgKsp>(ksp)) self->last_sweep = sweep == PETSC_TRUE;
  });
}

PetscErrorCode KSPDPCGSetSpace(KSP ksp, DPCGSpace space) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_space(space); });
}

PetscErrorCode KSPDPCGSetVectors(KSP ksp, PetscInt vectors) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_vectors(vectors); });
}

PetscErrorCode KSPDPCGSetGrid(KSP ksp, PetscInt nx, PetscInt ny, PetscInt nz) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_grid(nx, ny, nz); });
}

PetscErrorCode KSPDPCGSetCoarse(KSP ksp, DPCGCoarse coarse) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_coarse(coarse); });
}

PetscErrorCode KSPDPCGSetVariant(KSP ksp, DPCGVariant variant) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_variant(variant); });
}

PetscErrorCode KSPDPCGSetPrecision(KSP ksp, DPCGPrecision precision) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_precision(precision); });
}

PetscErrorCode KSPDPCGSetLabels(KSP ksp, IS labels) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_labels(labels); });
}

PetscErrorCode KSPDPCGSetBasis(KSP ksp, Mat Z) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_basis(Z); });
}

PetscErrorCode KSPDPCGSetLevelSet(KSP ksp, Vec phase) {
  return change_ksp<DpcgKsp>(ksp, [&](DpcgKsp &self) { self.options.set_level_set(phase); });
}
