#include "hierarchy/method.hpp"

#include <limits>

#include "aggregation/fixed_spaces.hpp"
#include "hierarchy/names.hpp"
#include "intake/mat_rows.hpp"
#include "intake/probes.hpp"
#include "matrix/row_sample.hpp"

namespace dpcg {
namespace {

/// The matrix that the space and E come from; null if there is none with entries. DEF1 bears only the operator itself.
Mat source_of(const Request &request) {
  if (has_entries(request.amat)) return request.amat;
  return request.variant != Variant::Def1 && has_entries(request.pmat) ? request.pmat : nullptr;
}

SpaceKind resolved_space(const SpaceSettings &settings, bool has_matrix) {
  const bool adaptive = settings.kind == SpaceKind::Auto || settings.kind == SpaceKind::LevelSet;
  require(has_matrix || settings.kind != SpaceKind::LevelSet, PETSC_ERR_SUP,
          "The levelset space needs a matrix with entries; pass one as the preconditioning matrix");
  require(settings.kind != SpaceKind::User || settings.labels || settings.basis, PETSC_ERR_ARG_WRONGSTATE,
          "The user space needs labels or a matrix Z: call KSPDPCGSetLabels() or KSPDPCGSetBasis(), or their "
          "PCDeflStripe twins");
  if (settings.kind == SpaceKind::LevelSet && settings.phase) return SpaceKind::LevelSet;
  return !adaptive ? settings.kind : has_matrix ? SpaceKind::Auto : SpaceKind::None;
}

CoarseKind resolved_coarse(const Request &request, SpaceKind space, PetscInt rows) {
  const CoarseKind asked = request.space->coarse;
  require(request.variant != Variant::Def1 || asked != CoarseKind::Nested, PETSC_ERR_ARG_INCOMP,
          "The def1 variant needs an exact coarse solve, which nested is not; use adef2 or balanced with it");
  if (asked != CoarseKind::Auto) return asked;
  if (rows <= direct_rows) return CoarseKind::Inverse;
  const bool factor = request.variant == Variant::Def1 || (space != SpaceKind::Auto && rows <= most_cholesky_rows);
  return factor ? CoarseKind::Cholesky : CoarseKind::Nested;
}

Variant resolved_variant(const Request &request, SpaceKind space, bool exact_coarse) {
  if (request.variant != Variant::Auto) return request.variant;
  if (space == SpaceKind::Auto || !exact_coarse) return Variant::Sandwich;
  return request.standalone ? Variant::Balanced : Variant::Adef2;
}

}  // namespace

template <class Real>
Method<Real>::Method(Executor &exec, bool standalone)
    : exec_(exec),
      matrix_(exec, !standalone),
      weight_(exec),
      probed_inverse_(exec),
      series_(matrix_),
      aggregate_space_(matrix_),
      two_level_(exec),
      aggregated_diagonal_(exec),
      standalone_(standalone) {}

template <class Real>
void Method<Real>::set_up(Request request) {
  const Mat source = source_of(request);
  stored_ = source != nullptr;
  operator_is_source_ = source == request.amat;
  calibrated_ = false;
  regions_.reset();
  ++set_ups_;
  if (stored_ && !exec_.on_host()) {
    const bool known = device_rows_ && request.same_pattern;
    if (!known) device_rows_ = std::make_unique<DeviceRows>(exec_);
    device_rows_->assign(source, known);
  }
  const bool may_refresh = request.same_pattern && aggregated_diagonal_.size() > 0;
  if (may_refresh && !exec_.on_host() && refresh(source)) return;

  if (stored_) {
    const double scale = symmetrisation_.scale;
    const std::vector<Index> offsets = matrix_.offsets();
    store_if_fit(request, source);
    const bool same_form = scale == symmetrisation_.scale && offsets == matrix_.offsets();
    if (may_refresh && exec_.on_host() && stored_ && is_plain() && same_form && refresh(nullptr)) return;
  }
  if (!stored_) {
    PetscInt n = 0;
    check(MatGetLocalSize(request.amat, &n, nullptr));
    symmetrisation_ = {};
    bare_domain_ = {Layout(Communicator(comm_of(request.amat)), n), {static_cast<Index>(n), 0, 0}, 0};
  }
  kind_ = resolved_space(*request.space, stored_);
  // Only CG carries the projections of DEF1. A-DEF2 has the same space and the same coarse solves.
  if (stored_ && !matrix_.symmetric() && request.variant == Variant::Def1) request.variant = Variant::Adef2;
  symmetric_ = !stored_ || matrix_.symmetric();
  domain_ = stored_ ? &matrix_.domain() : &bare_domain_;
  choose_operators(request, source);
  build_space(request, kind_);

  // Several ranks smooth with their own blocks, which spares the messages of every term of the series.
  const bool smoother = variant_ == Variant::Sandwich && coarse_ != nullptr;
  if (!foreign_first_)
    series_.set_up(request.series_order, smoother && matrix_.prepare_local_smoothing() ? Span::Local : Span::Global);
  FirstLevel<Real> *first = foreign_first_ ? static_cast<FirstLevel<Real> *>(foreign_first_.get()) : &series_;
  Space<Real> *space = matrix_space_ ? static_cast<Space<Real> *>(matrix_space_.get()) : &aggregate_space_;
  // The preconditioner is built around the stored matrix, whatever the operator of the iteration is.
  two_level_.set_up({stored_ ? &matrix_ : op_, first, coarse_ ? space : nullptr, coarse_.get(), variant_, true});
}

template <class Real>
void Method<Real>::store(Mat source, bool general) {
  Intake intake = take_in(exec_, source);
  if (std::is_same_v<Real, float> && !intake.form.suits_single) throw NeedsDouble();
  dpcg::store(intake, general, matrix_);
  symmetrisation_ = std::move(intake.form);
  host_is_stale_ = false;
  if (symmetrisation_.weighted) weight_.assign(symmetrisation_.weight);
}

/// The faults of a preconditioning matrix are not the operator's. If another PC is the first level, that is left to
/// make of it what it can.
template <class Real>
void Method<Real>::store_if_fit(const Request &request, Mat source) {
  try {
    store(source, request.general);
  } catch (const Refusal &refusal) {
    if (operator_is_source_) throw;
    if (request.series_order >= 0)
      throw Refusal(KSP_DIVERGED_PC_FAILED, text("The preconditioning matrix cannot be used. ", refusal.what()));
    stored_ = false;
  }
}

/// Keeps the aggregates and all patterns if no diagonal entry has moved far, so that no interface has crossed a cell.
/// Kernels then redo the Galerkin products, and first load the new values if `source` is given.
template <class Real>
bool Method<Real>::refresh(Mat source) {
  // A cell that changes phase moves by the contrast. Within this factor, aggregates stay as good as new ones.
  constexpr Real tolerated_drift = 1.5;
  const Logged logged(Event::Refresh);
  const Scalars counts(exec_, Communicator());
  const Index n = matrix_.size();
  if (source != nullptr) exec_.run(device_rows_->loader(matrix_.rows(), symmetrisation_.scale), n, counts.into(0));
  exec_.run(Drift<Real>{{}, aggregated_diagonal_, matrix_.rows().inverse_diagonal, tolerated_drift}, n, counts.into(1));
  if (const Scalars::Values misfits = counts.read(); misfits[0] + misfits[1] > 0) return false;
  try {
    aggregate_space_.refresh_galerkin(*coarse_->refreshable());
    coarse_->refresh();
  } catch (const StalePattern &) {
    return false;
  }
  host_is_stale_ = source != nullptr;
  ++refreshes_;
  return true;
}

template <class Real>
void Method<Real>::choose_operators(const Request &request, Mat source) {
  const bool own_series = request.series_order >= 0 && source == request.pmat;
  const bool own_operator = operator_is_source_;
  foreign_first_.reset();
  foreign_op_.reset();
  if (own_series && own_operator) {
    crossing_.reset();
  } else {
    if (!crossing_ || !request.same_pattern) crossing_ = std::make_unique<Crossing>(exec_, request.amat);
    connect(*crossing_);
    crossing_->removes_null_space = !request.general;
  }
  if (!own_series) foreign_first_ = std::make_unique<ForeignFirstLevel<Real>>(*crossing_, request.pc, request.native);
  if (!own_operator) foreign_op_ = std::make_unique<ForeignOperator<Real>>(*crossing_);
  op_ = own_operator ? static_cast<Operator<Real> *>(&matrix_) : foreign_op_.get();
}

template <class Real>
void Method<Real>::connect(Crossing &crossing) const {
  crossing.domain = domain_;
  crossing.scale = symmetrisation_.scale;
  crossing.weight = weight();
}

template <class Real>
GridEvidence Method<Real>::evidence() const {
  if (!stored_) return {};
  GridEvidence result{matrix_.grid(), matrix_.offsets(), {}};
  matrix_.boundary().each([&](Index i, Index ghost, Real /*value*/) {
    result.reach.push_back(matrix_.boundary().halo()->ids()[ghost] - domain_->layout.first() - i);
  });
  return result;
}

template <class Real>
void Method<Real>::label_rows(const SpaceSettings &settings, SpaceKind kind, Aggregates &aggregates) {
  aggregates.vectors = 0;
  if (kind == SpaceKind::User) return label_as_given(settings.labels, domain_->layout, aggregates);
  if (kind == SpaceKind::LevelSet)
    return label_by_phase(settings.phase, settings.vectors, matrix_, *geometry_, aggregates);
  if (kind != SpaceKind::Auto)
    return label_geometrically(kind, settings.vectors, domain_->layout, *geometry_, aggregates);
  const std::optional<Grid> grid = settings.grid.empty() ? matrix_.grid() : geometry_->box;
  aggregate(matrix_, grid ? std::optional<Lattice>({*grid, {}}) : std::nullopt, true, aggregates);
}

/// For a user's Z, or labels without a stored matrix.
template <class Real>
std::unique_ptr<RowSource> Method<Real>::galerkin_of_basis(const SpaceSettings &settings, SpaceKind kind) {
  if (std::is_same_v<Real, float>) throw NeedsDouble();
  const Layout &layout = domain_->layout;
  std::unique_ptr<RowSource> basis;
  if (kind == SpaceKind::User && settings.basis) {
    basis = open_rows(settings.basis);
  } else {
    Aggregates labels(exec_);
    label_rows(settings, kind, labels);
    const Layout columns(layout.comm(), labels.vectors == 0         ? labels.count
                                        : layout.comm().rank() == 0 ? labels.vectors
                                                                    : 0);
    std::vector<Entry> entries;
    for (Index i = 0; i < layout.size(); ++i)
      if (const Index g = labels.label.host()[i]; g >= 0)
        entries.push_back({layout.first() + i, labels.vectors > 0 ? labels.vector_of[g] : columns.first() + g, 1});
    basis = std::make_unique<StoredRows>(layout, columns, std::move(entries));
  }
  if (!stored_ && character_of(exec_, *op_).negative) crossing_->scale = symmetrisation_.scale *= -1;
  matrix_space_ = std::make_unique<MatrixSpace<Real>>(exec_, *domain_, *basis);
  return stored_ ? matrix_space_->galerkin(matrix_) : matrix_space_->galerkin(*op_);
}

template <class Real>
void Method<Real>::build_space(const Request &request, SpaceKind kind) {
  const SpaceSettings &settings = *request.space;
  coarse_.reset();
  matrix_space_.reset();
  geometry_ = find_geometry(domain_->layout, settings, evidence());
  exact_coarse_ = false;
  if (kind == SpaceKind::None) return aggregated_diagonal_.clear();

  const Aggregates &aggregates = aggregate_space_.aggregates;
  const bool labelled = stored_ && !(kind == SpaceKind::User && settings.basis);
  if (labelled) label_rows(settings, kind, aggregate_space_.aggregates);
  const std::unique_ptr<RowSource> galerkin =
      labelled ? aggregate_space_.galerkin(request.variant == Variant::Def1) : galerkin_of_basis(settings, kind);
  const PetscInt shared = labelled ? aggregates.vectors : 0;

  CoarsePlan plan;
  plan.kind = resolved_coarse(request, kind, shared > 0 ? shared : galerkin->rows.global_size());
  plan.flexible = !request.linear;
  plan.ksp = settings.coarse_ksp;
  plan.finer_rows = plan.doubled_rows = static_cast<double>(domain_->layout.global_size());
  if (labelled) plan.lattice = aggregates.lattice;
  coarse_ = make_coarse_solver<Real>(exec_, *galerkin, plan, aggregates.vector_of, shared);
  coarse_size_ = galerkin->rows.size();
  exact_coarse_ = plan.kind == CoarseKind::Inverse || plan.kind == CoarseKind::Cholesky;
  variant_ = resolved_variant(request, kind, exact_coarse_ || plan.kind == CoarseKind::Ksp);

  const bool refreshable = labelled && kind != SpaceKind::LevelSet && variant_ != Variant::Def1 && is_plain() &&
                           domain_->layout.comm().size() == 1 && coarse_->refreshable();
  if (!refreshable) return aggregated_diagonal_.clear();
  aggregated_diagonal_.reserve(matrix_.size());
  exec_.run(Combine<Real>{{}, {1}, matrix_.rows().inverse_diagonal, {0}, nullptr, aggregated_diagonal_},
            matrix_.size());
}

template <class Real>
void Method<Real>::prepare(bool transposed) {
  if (crossing_) crossing_->transposed = transposed;
  if (!std::exchange(calibrated_, true)) recalibrate();
}

template <class Real>
bool Method<Real>::recalibrate() {
  bool changed = false;
  if (foreign_op_ && !standalone_) {
    const Character found = character_of(exec_, *foreign_op_);
    const bool symmetric = found.symmetric && (!stored_ || matrix_.symmetric());
    changed = std::exchange(symmetric_, symmetric) != symmetric || found.negative;
    if (found.negative) crossing_->scale = symmetrisation_.scale *= -1;
    if (!stored_) probed_inverse_.assign(inverse_row_norms(exec_, *foreign_op_));
  }
  if (!foreign_first_) return changed;
  const double before = foreign_first_->factor();
  const bool size_matters = coarse_ != nullptr && variant_ != Variant::Def1;
  foreign_first_->calibrate(*two_level_.parts().a, size_matters || std::is_same_v<Real, float>);
  return changed || std::abs(foreign_first_->factor() / before - 1) > 0.1;
}

template <class Real>
bool Method<Real>::matches(Mat amat, bool transposed) {
  Crossing crossing(exec_, amat);
  connect(crossing);
  crossing.transposed = transposed;
  ForeignOperator<Real> original(crossing);
  const char *fixed = symmetrisation_.has_fixed_rows ? symmetrisation_.fixed.data() : nullptr;
  return seem_equal<Real>(exec_, matrix_, original, inverse_diagonal(), fixed);
}

template <class Real>
double Method<Real>::softness() const {
  if (!has_adaptive_space()) return std::numeric_limits<double>::infinity();
  return symmetrisation_.greatest_diagonal * domain_->layout.comm().max(coarse_->greatest_resistance());
}

template <class Real>
Regions<Real> &Method<Real>::regions() {
  if (!regions_) regions_ = std::make_unique<Regions<Real>>(*host_matrix());
  return *regions_;
}

template <class Real>
const SplitMatrix<Real> *Method<Real>::host_matrix() {
  if (std::exchange(host_is_stale_, false)) matrix_.fetch();
  return stored_ ? &matrix_ : nullptr;
}

template <class Real>
std::vector<std::string> Method<Real>::describe() const {
  const Communicator &comm = domain_->layout.comm();
  const auto rows = static_cast<double>(domain_->layout.global_size());
  const double bytes = comm.sum(static_cast<double>(exec_.bytes_held));
  const double sliced = comm.sum(matrix_.sliced_entries() + static_cast<double>(matrix_.boundary().entries()) / 2);
  const Geometry::Cell &extent = geometry_->extent;
  std::vector<std::string> lines;
  lines.push_back(text("back end: ", exec_.description()));
  lines.push_back(
      text("operator: ", foreign_op_ ? "MatMult" : "fused", "; first level: ", foreign_first_ ? "PCApply" : "fused"));
  lines.push_back(
      geometry_->dimension() < 2 && !matrix_.grid()
          ? "grid: none found"
          : text("grid: ", extent[0], " x ", extent[1], " x ", extent[2], geometry_->global ? "" : " on rank 0"));
  if (stored_)
    lines.push_back(text("storage: ", matrix_.offsets().size(), " diagonals and ", static_cast<std::int64_t>(sliced),
                         " other entries of ", matrix_.symmetric() ? "one triangle" : "each triangle", ", in ",
                         std::is_same_v<Real, float> ? "single" : "double", " precision"));
  if (symmetrisation_.weighted || symmetrisation_.asymmetry > 0)
    lines.push_back(symmetrisation_.asymmetry > 0 ? "the matrix is not symmetric"
                                                  : "rows were rescaled or set aside to make the matrix symmetric");
  if (stored_ && matrix_.hides_noise())
    lines.emplace_back("row sums that are rounding count as zero in the preconditioner");
  std::vector<LevelSummary> levels;
  if (coarse_) {
    coarse_->summarise(levels);
    const char *found = kind_ != SpaceKind::Auto              ? ""
                        : aggregate_space_.aggregates.lattice ? " (split blocks)"
                                                              : " (pairs)";
    lines.push_back(
        text("space: ", name_of(kind_, space_names), found, "; variant: ", name_of(variant_, variant_names)));
  } else {
    lines.emplace_back("space: none");
  }
  levels.insert(levels.begin(), {domain_->layout.global_size(), comm.size(), "first level"});
  for (std::size_t l = 0; l < levels.size(); ++l)
    lines.push_back(
        text("level ", l, ": ", levels[l].rows, " rows on ", levels[l].ranks, " rank(s), ", levels[l].method));
  lines.push_back(text("memory: ", std::llround(bytes / std::max(rows, 1.0)), " bytes a row"));
  lines.push_back(text("set-ups: ", set_ups_, ", of which ", refreshes_, " kept the aggregates"));
  return lines;
}

template class Method<float>;
template class Method<double>;

}  // namespace dpcg
