// The set-up of the solver, up to the point where its precision is known. A solve is in recovery.cpp.
#include "solve/deflated_solver.hpp"

#include "exec/backend.hpp"
#include "intake/mat_rows.hpp"
#include "intake/whole_lines.hpp"
#include "rows/slabs.hpp"
#include "solve/unknown_scaling.hpp"
#include "systems/banded/network_intake.hpp"

namespace dpcg {
namespace {

/// The matrix that the space and E come from; null if there is none with entries. DEF1 bears only the operator itself.
Mat source_of(const Request &request) {
  if (has_entries(request.amat)) return request.amat;
  return request.variant != Variant::Def1 && has_entries(request.pmat) ? request.pmat : nullptr;
}

/// Null if there is none.
std::shared_ptr<const Migration> find_better_split(Executor &exec, const RowSource &source, const Plan &plan) {
  std::shared_ptr<const Migration> slabs = plan.may_migrate ? find_slabs(exec, source) : nullptr;
  std::shared_ptr<const Migration> of_lines = find_whole_lines(exec, source, slabs.get());
  return of_lines ? of_lines : slabs;
}

void note_survey(const std::optional<Intake> &intake, Facts &facts) {
  facts.has_system = intake.has_value();
  if (!intake) return;
  const Symmetrisation &form = intake->form;
  facts.is_symmetric = form.asymmetry == 0;
  facts.is_weighted = form.weighted || form.rescaled;
  facts.has_scaled_unknowns = form.rescaled;
  facts.has_drift = form.has_drift;
  facts.has_wild_rows = form.dominance > mild_dominance;
  facts.suits_single = form.suits_single;
  facts.suits_diagonals = suits_diagonals(intake->sample);
}

}  // namespace

DeflatedSolver::DeflatedSolver(Mat matrix, bool of_transpose, Strength strength)
    : exec_(make_executor(matrix)), of_transpose_(of_transpose), safeguards_{strength} {}

void DeflatedSolver::set_up(const Request &request) {
  if (!system_ || !request.same_pattern || request.precision != request_.precision) {
    single_.reset();
    double_.reset();
    safeguards_ = {safeguards_.strength};
    factoring_.reset();
    migration_.reset();
    system_ = std::make_unique<LinearSystem>(*exec_, request.amat);
    best_ = std::make_unique<BestIterate>(*exec_, *system_);
  }
  safeguards_.exact_row_sums = false;
  request_ = request;
  if (std::exchange(factored_, Factored::NotYet) == Factored::Yes) {
    double_.reset();
    request_.same_pattern = false;
  }
  if (request.keeping == Keeping::Always && !wear_.bears_another_use()) request_.keeping = Keeping::Never;
  std::optional<Scaling> earlier = std::exchange(scaling_, std::nullopt);
  has_sought_scaling_ = false;
  copy_is_current_ = false;
  const bool tries_to_lag =
      (single_ || double_) && lagging_.is_worth_trying(plan()) && request_.keeping == Keeping::Always;
  if (tries_to_lag && refill()) {
    coarsen(true);
    return;
  }
  store(Scrutiny::Sketch);
  if (!request.same_pattern) earlier.reset();
  // Sums that seem to be noise have come from a scaling before.
  const bool insists = earlier && hides_noise();
  if (insists || has_negative_sums()) find_scaling(std::move(earlier), insists);
  if (scaling_) {
    forget_set_up();
    store(Scrutiny::Sketch);
  }
  coarsen(tries_to_lag);
}

/// Returns whether the new values are stored.
bool DeflatedSolver::refill() {
  if (!plan().may_refill || !lagging_.is_worth_refilling()) return false;
  is_sound_ = false;
  const bool fits = in_precision([&](auto &solver) { return solver.hierarchy.refill(request_); });
  lagging_.note_refill(fits);
  return fits;
}

/// With the facts that are known before the matrix is read.
Premises DeflatedSolver::first_premises() {
  Premises premises{{}, of_transpose_ ? transposed(request_) : request_, safeguards_};
  if (factored_ == Factored::Yes) {
    premises.safeguards.strength = Strength::Factors;
    premises.safeguards.elimination_order = &factoring_.value().order();
  }
  const Request &request = premises.request;
  Facts &facts = premises.facts;
  facts.has_entries = has_entries(request.amat);
  facts.has_system = source_of(request) != nullptr;
  facts.is_matrix_of_pc = source_of(request) == request.pmat;
  facts.is_on_host = exec_->on_host();
  facts.sets_up_by_kernels = exec_->sets_up_by_kernels;
  return premises;
}

/// The search for weights takes most of a set-up without symmetry. Where it has found none, that verdict stays for as
/// long as the aggregates do on request.
std::optional<KnownAsymmetry> DeflatedSolver::known_asymmetry() const {
  const bool keeps = (single_ || double_) && request_.keeping == Keeping::Always && plan().refresh != Refresh::Nothing;
  if (!keeps || plan().is_symmetric) return std::nullopt;
  return in_precision([](auto &solver) {
    const Symmetrisation &form = solver.hierarchy.a().form();
    return KnownAsymmetry{form.asymmetry, form.has_drift};
  });
}

/// The faults of a preconditioning matrix are not the operator's. If another PC is the first level, that is left to
/// make of it what it can.
std::optional<Intake> DeflatedSolver::take_in_system(const Premises &premises, Scrutiny scrutiny) {
  const Mat source = source_of(premises.request);
  if (source == nullptr) return std::nullopt;
  if (scaling_) return take_in(*exec_, *open_rows(source), *scaling_, scrutiny);
  const Plan plan = premises.plan();
  if (plan.sets_up_by_kernels)
    if (std::optional<Intake> resident = take_in(device_rows_->rows(), scrutiny)) return resident;
  const std::shared_ptr<const RowSource> rows = open_rows(source);
  const std::optional<KnownAsymmetry> known = known_asymmetry();
  if (plan.tries_one_pass && scrutiny == Scrutiny::Sketch && !known)
    if (std::optional<Intake> network = take_in_network(rows, ready(single_).bands())) return network;
  try {
    return take_in(*exec_, rows, scrutiny, known);
  } catch (const Refusal &refusal) {
    if (premises.facts.has_entries) throw;
    if (premises.request.series_order >= 0)
      throw Refusal(KSP_DIVERGED_PC_FAILED, text("The preconditioning matrix cannot be used. ", refusal.what()));
    return std::nullopt;
  }
}

void DeflatedSolver::store(Scrutiny scrutiny) {
  is_sound_ = false;
  Premises premises = first_premises();
  system_->x().rescale(nullptr);
  follow_on_device(premises.request);
  std::optional<Intake> intake = take_in_system(premises, scrutiny);
  if (premises.request.is_rescaled) intake.value().form.trusts_sums = true;
  if (factored_ == Factored::InVain) intake.value().form.may_float = true;
  note_survey(intake, premises.facts);
  if (!premises.facts.suits_single) safeguards_.double_precision = true;
  if (intake) choose_ranks(premises, *intake);
  choose_order(premises, intake);
  if (premises.plan().precision == Precision::Double) {
    single_.reset();
    if (intake) intake->is_stored = false;
    ready(double_).store(std::move(premises), std::move(intake));
  } else {
    double_.reset();
    ready(single_).store(std::move(premises), std::move(intake));
  }
}

void DeflatedSolver::coarsen(bool tries_to_lag) {
  in_precision([&](auto &solver) { solver.hierarchy.coarsen(tries_to_lag); });
  system_->x().rescale(in_precision([](auto &solver) { return solver.hierarchy.a().unknowns(); }));
  wear_.note_set_up(has_kept_aggregates());
  require_memory(*exec_, system_->comm());
  is_sound_ = true;
}

void DeflatedSolver::find_scaling(std::optional<Scaling> earlier, bool insists) {
  if (!may_seek_scaling()) return;
  has_sought_scaling_ = true;
  const Mat matrix = of_transpose_ ? transposed_pmat_.get() : request_.amat;
  std::vector<double> weight;
  in_precision([&](auto &solver) {
    const auto &a = solver.hierarchy.a();
    for (Index i = 0; i < a.domain().size(); ++i) weight.push_back(a.scale() * a.host_weight(i));
  });
  weight = system_->arrangement().given(std::move(weight));
  std::vector<std::vector<double>> hints = scaling_hints(request_.amat, request_.scale_hint);
  if (earlier) hints.push_back(std::move(earlier->unknowns));
  scaling_ = UnknownScaling(*exec_, open_rows(matrix), std::move(weight), plan().is_symmetric).find(hints, insists);
  if (insists && scaling_ && scaling_->is_doubtful) scaling_.reset();
}

void DeflatedSolver::choose_ranks(Premises &premises, Intake &intake) {
  const Communicator &comm = system_->comm();
  if (comm.size() == 1 || !premises.plan().may_renumber) return;
  Facts &facts = premises.facts;
  const Layout &layout = intake.source->rows;
  const double banded_rows = comm.sum(facts.suits_diagonals && intake.sample.has_bands() ? layout.size() : 0);
  facts.banded_share = banded_rows / std::max(static_cast<double>(layout.global_size()), 1.0);
  const Plan plan = premises.plan();
  if (!plan.may_join_lines) return;
  if (!migration_) migration_ = find_better_split(*exec_, *intake.source->on_host(), plan);
  if (!*migration_) return;
  migrate(intake, *migration_);
  facts.suits_diagonals = false;
}

/// Null unless they pay.
std::shared_ptr<const Numbering> DeflatedSolver::find_lines(const Rows &rows) const {
  const LineSample sample(rows);
  if (!sample.suits_lines()) return nullptr;
  const bool still_fits = numbering_ && follows_lines(*numbering_, sample);
  if (still_fits && device_rows_ && device_rows_->kept_pattern()) return numbering_;
  return number_lines(*exec_, *rows.on_host(), still_fits ? numbering_ : nullptr);
}

/// Null unless this rank's system is to be coloured. PETSc has the pattern of resident rows on the host too, wherever
/// their values are.
std::shared_ptr<const Numbering> DeflatedSolver::find_numbering(Premises &premises, const Rows &rows) const {
  const Plan plan = premises.plan();
  std::shared_ptr<const Numbering> of_lines = plan.seeks_lines ? find_lines(rows) : nullptr;
  premises.facts.has_lines = of_lines != nullptr;
  const bool seeks_colours = plan.system == SystemKind::Coloured && !of_lines;
  std::shared_ptr<const Numbering> known = numbering_ && !numbering_->has_lines() ? numbering_ : nullptr;
  const bool is_known = known && device_rows_ && device_rows_->kept_pattern();
  const bool reads_mat = rows.resident() != nullptr && system_->comm().any(seeks_colours && !is_known);
  const std::unique_ptr<RowSource> of_mat = reads_mat ? open_rows(source_of(premises.request)) : nullptr;
  if (!seeks_colours) return of_lines;
  if (is_known) return known;
  return number_rows(*exec_, of_mat ? *of_mat : *rows.on_host(), known);
}

/// All vectors follow the matrix into its order, also in mid-solve.
void DeflatedSolver::choose_order(Premises &premises, std::optional<Intake> &intake) {
  if (intake) renumber(*intake, find_numbering(premises, *intake->source));
  if (premises.plan().system == SystemKind::Coloured)
    premises.facts.has_few_colours = intake.value().numbering != nullptr;
  numbering_ = intake ? intake->numbering : nullptr;
  const Arrangement arrangement = intake ? intake->arrangement() : Arrangement();
  const bool is_same = arrangement == system_->arrangement();
  std::array<double, 3> totals = {numbering_ ? 1.0 : 0.0, is_same ? 0.0 : 1.0, intake ? lack_of_loops(*intake) : 0};
  system_->comm().reduce(totals.data(), totals.size(), MPI_SUM);
  const auto [coloured_ranks, changed_ranks, lack] = totals;
  premises.facts.any_rank_is_coloured = coloured_ranks > 0;
  premises.facts.is_tree_like = lack > 0;
  if (changed_ranks == 0) return;
  best_->arrange(arrangement);
  system_->arrange(arrangement);
}

template <class Real>
InPrecision<Real> &DeflatedSolver::ready(std::unique_ptr<InPrecision<Real>> &solver) {
  if (!solver) solver = std::make_unique<InPrecision<Real>>(*exec_, *system_, request_.standalone);
  return *solver;
}

/// The next store() takes in the matrix as if it had never seen it.
void DeflatedSolver::forget_set_up() {
  single_.reset();
  double_.reset();
  request_.same_pattern = false;
  copy_is_current_ = false;
}

/// Builds from nothing, in mid-solve.
void DeflatedSolver::rebuild(bool in_double) {
  system_->use(nullptr);
  system_->x().rescale(nullptr);
  forget_set_up();
  if (in_double) safeguards_.double_precision = true;
  store(Scrutiny::EveryEntry);
  coarsen();
}

/// Brings the executor's copy of the matrix up to date, if it needs one.
void DeflatedSolver::follow_on_device(const Request &request) {
  const Mat source = source_of(request);
  if (copy_is_current_ || source == nullptr || (exec_->on_host() && !exec_->sets_up_by_kernels)) return;
  if (!device_rows_) device_rows_ = std::make_unique<DeviceRows>(*exec_);
  device_rows_->assign(source, request.same_pattern);
  copy_is_current_ = true;
}

/// The series is the first level, since the PC is not that of the transpose.
Request DeflatedSolver::transposed(Request request) {
  const bool assembled = has_entries(request.amat);
  const Mat source = assembled ? request.amat : request.pmat;
  PetscBool has_transpose = PETSC_FALSE;
  check(MatHasOperation(source, MATOP_TRANSPOSE, &has_transpose));
  if (has_transpose == PETSC_TRUE) {
    check(MatTranspose(source, MAT_INITIAL_MATRIX, transposed_pmat_.out()));
  } else {
    transposed_pmat_ = to_aij(*dpcg::transposed(*open_rows(source)));
  }
  transposed_amat_ = transposed_pmat_;
  if (!assembled) check(MatCreateTranspose(request.amat, transposed_amat_.out()));
  request.amat = transposed_amat_;
  request.pmat = transposed_pmat_;
  request.same_pattern = false;
  if (request.series_order < 0) request.series_order = 2;
  return request;
}

void DeflatedSolver::apply(Vec r, Vec z) {
  system_->attach(r, z, true, false);
  system_->detach_after([&] { in_precision([](auto &solver) { solver.precondition(); }); });
  require_memory(*exec_, system_->comm());
}

void DeflatedSolver::build_solution(Vec copy) {
  check(VecCopy(system_->x().vec(), copy));
}

bool DeflatedSolver::is_plain() const {
  return !safeguards_.exact_row_sums && !lags() &&
         in_precision([](auto &solver) { return solver.hierarchy.a().form().is_plain(); });
}

std::vector<std::string> DeflatedSolver::describe() const {
  return in_precision([](auto &solver) { return solver.hierarchy.describe(); });
}

}  // namespace dpcg
