// The choice of a coarse solver, and the move of its rows to fewer ranks.
#include "hierarchy/coarse.hpp"

namespace dpcg {
namespace {

/// Sums the pieces of the right-hand side at the ranks that solve, and hands the solution back. The others wait.
template <class Real>
class Gathered final : public CoarseSolver<Real> {
 public:
  /// `target` shares out the unknowns, and `unknown` names the one of each local row of `pieces`.
  Gathered(Executor &exec, const RowSource &pieces, const Layout &target, const std::vector<PetscInt> &unknown,
           CoarsePlan plan)
      : exec_(exec), owned_(target.size()), halo_(exec, target, unknown), rhs_(exec), solution_(exec) {
    rhs_.shape(unknown.size());
    solution_.shape(unknown.size(), 1);
    StoredRows gathered(target, target, renumbered(pieces, unknown));
    gathered.holds_row_sums = pieces.holds_row_sums;
    gathered.unsymmetric = pieces.unsymmetric;
    const bool member = plan.kind == CoarseKind::Ksp || owned_ > 0 || target.comm().rank() == 0;
    const Communicator solvers = target.comm().subset(member);
    plan.lattice.reset();
    plan.finer_rows = 0;
    target.comm().agree([&] {
      if (!member) return;
      gathered.rows = gathered.columns = Layout(solvers, owned_);
      inner_ = make_coarse_solver<Real>(exec, gathered, plan);
    });
  }

  Real *rhs() override { return rhs_; }
  const Real *solve() override {
    const VectorOps<Real> pieces(exec_, halo_.size());
    pieces.widen(halo_.ghosts(), 1, rhs_);
    if (inner_) exec_.zero(inner_->rhs(), owned_ * sizeof(Real));
    halo_.add_to(inner_ ? inner_->rhs() : nullptr);
    halo_.begin(inner_ ? inner_->solve() : nullptr);
    pieces.narrow(solution_, 1, halo_.end());
    return solution_;
  }
  void summarise(std::vector<LevelSummary> &levels) const override {
    if (inner_) inner_->summarise(levels);
  }
  double greatest_resistance() const override { return inner_ ? inner_->greatest_resistance() : 0; }

 private:
  std::vector<Entry> renumbered(const RowSource &pieces, const std::vector<PetscInt> &unknown) const {
    const std::vector<PetscInt> &ghosts = pieces.ghost_ids;
    const std::vector<double> ghost_unknown =
        Halo(exec_, pieces.rows, ghosts).fetch([&](Index i) { return unknown[i]; });
    std::vector<Entry> entries;
    pieces.each_entry([&](Index i, PetscInt j, double a) {
      const PetscInt column =
          pieces.rows.owns(j) ? unknown[j - pieces.rows.first()]
                              : static_cast<PetscInt>(
                                    ghost_unknown[std::lower_bound(ghosts.begin(), ghosts.end(), j) - ghosts.begin()]);
      // Couplings between the pieces of one unknown leave its row sum as it is.
      const bool cancels = pieces.holds_row_sums && column == unknown[i] && j != pieces.rows.first() + i;
      if (!cancels) entries.push_back({unknown[i], column, a});
    });
    return entries;
  }

  Executor &exec_;
  Index owned_;
  Halo halo_;
  Buffer<Real> rhs_, solution_;
  std::unique_ptr<CoarseSolver<Real>> inner_;
};

/// How many ranks a level is worth.
int ranks_for(const CoarsePlan &plan, PetscInt rows, int available) {
  // Below about this many rows a rank, a visit to a level is all latency.
  constexpr PetscInt least_rows_per_rank = 1000;
  if (plan.kind == CoarseKind::Ksp) return available;
  if (plan.kind != CoarseKind::Nested) return 1;
  // Aggregates stay within ranks. If that has stopped the coarsening, larger pieces let it go on.
  const bool stalled = plan.finer_rows > 0 && 3 * static_cast<double>(rows) > plan.finer_rows;
  if (!stalled && rows / available >= least_rows_per_rank) return available;
  // Deep levels are visited many times, so merging further than needed would leave most of the work to a few ranks.
  return static_cast<int>(std::clamp<PetscInt>(rows / (2 * least_rows_per_rank), 1, std::max(available / 2, 1)));
}

/// The rows of this rank once every group of neighbouring ranks has given its rows to the first of them.
PetscInt rows_after_merging(const Layout &layout, int ranks) {
  const int size = layout.comm().size(), rank = layout.comm().rank(), group = (size + ranks - 1) / ranks;
  return rank % group == 0 ? layout.start(std::min(rank + group, size)) - layout.start(rank) : 0;
}

}  // namespace

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_coarse_solver(Executor &exec, const RowSource &galerkin,
                                                       const CoarsePlan &plan, const std::vector<PetscInt> &vector_of,
                                                       PetscInt vectors) {
  const Communicator &comm = galerkin.rows.comm();
  const PetscInt rows = vectors > 0 ? vectors : galerkin.rows.global_size();
  CoarsePlan chosen = plan;
  if ((plan.kind == CoarseKind::Nested && rows <= direct_rows) || rows == 0) chosen.kind = CoarseKind::Inverse;
  require(chosen.kind != CoarseKind::Inverse || rows <= most_dense_rows, PETSC_ERR_ARG_OUTOFRANGE,
          "The explicit inverse of ", rows, " coarse unknowns is a dense matrix past the limit of ", most_dense_rows,
          " rows. Use the cholesky or nested coarse solve, or fewer vectors");

  const int ranks = ranks_for(chosen, rows, comm.size());
  if (vectors > 0) {
    const PetscInt share = comm.rank() < ranks ? rows / ranks + (comm.rank() < rows % ranks ? 1 : 0) : 0;
    return std::make_unique<Gathered<Real>>(exec, galerkin, Layout(comm, share), vector_of, chosen);
  }
  if (ranks < comm.size()) {
    std::vector<PetscInt> same(galerkin.rows.size());
    std::iota(same.begin(), same.end(), galerkin.rows.first());
    return std::make_unique<Gathered<Real>>(exec, galerkin, Layout(comm, rows_after_merging(galerkin.rows, ranks)),
                                            same, chosen);
  }
  if (chosen.kind == CoarseKind::Ksp) return make_ksp_solver<Real>(exec, galerkin, chosen.ksp);
  if (chosen.kind == CoarseKind::Nested) return make_nested_solver<Real>(exec, galerkin, chosen);
  return make_direct_solver<Real>(exec, galerkin, chosen.kind == CoarseKind::Inverse);
}

template std::unique_ptr<CoarseSolver<float>> make_coarse_solver(Executor &, const RowSource &, const CoarsePlan &,
                                                                 const std::vector<PetscInt> &, PetscInt);
template std::unique_ptr<CoarseSolver<double>> make_coarse_solver(Executor &, const RowSource &, const CoarsePlan &,
                                                                  const std::vector<PetscInt> &, PetscInt);

}  // namespace dpcg
