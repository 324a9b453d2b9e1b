#include "hierarchy/coarse.hpp"

namespace dpcg {
namespace {

/// Aggregates stay within ranks. Whether that has stopped the coarsening, or is about to. Collective.
bool is_hemmed_in(const CoarsePlan &plan, PetscInt rows, const Rows &galerkin) {
  constexpr double least_ratio = 3, most_remote = 0.3;
  if (plan.finer_rows == 0) return false;
  return least_ratio * static_cast<double>(rows) > plan.finer_rows ||
         count_couplings(galerkin).remote_share() > most_remote;
}

/// Below about this many rows a rank, a visit to a level is all latency. The first nested level is visited once in an
/// iteration, and bears fewer. A device waits far longer for each message, but leaves that level where it is: moving it
/// would cost more than the visit.
PetscInt rows_worth_a_rank(const CoarsePlan &plan, const Rows &galerkin) {
  constexpr PetscInt first_on_host = 400, on_host = 1000, on_device = 100000;
  if (galerkin.resident() != nullptr) return plan.descent.doubled_rows > 0 ? on_device : on_host;
  return plan.descent.reducing_levels == 0 ? first_on_host : on_host;
}

/// How many ranks a level of so many unknowns is worth. Collective.
int ranks_for(const CoarsePlan &plan, PetscInt rows, const Rows &galerkin) {
  const PetscInt least_rows_per_rank = rows_worth_a_rank(plan, galerkin);
  const int available = galerkin.rows.comm().size();
  if (plan.kind == CoarseKind::Ksp || available == 1) return available;
  if (plan.kind != CoarseKind::Nested) return 1;
  if (rows / available >= least_rows_per_rank && !is_hemmed_in(plan, rows, galerkin)) return available;
  // Deep levels are visited many times, so merging further than needed would leave most of the work to a few ranks.
  return static_cast<int>(std::clamp<PetscInt>(rows / (2 * least_rows_per_rank), 1, std::max(available / 2, 1)));
}

/// The rows of this rank once every group of neighbouring ranks has given its rows to the first of them.
PetscInt rows_after_merging(const Layout &layout, int ranks) {
  const int size = layout.comm().size();
  const int rank = layout.comm().rank();
  const int group = (size + ranks - 1) / ranks;
  return rank % group == 0 ? layout.start(std::min(rank + group, size)) - layout.start(rank) : 0;
}

/// Where the blocks have split into many parts, the diagonals of E hold few of its entries. It is then better stored
/// under a numbering, if it can have one.
bool is_worth_keeping(const Lattice &lattice, const Rows &galerkin) {
  constexpr double most_extra_rows = 0.5;
  return galerkin.unsymmetric || lattice.further_rows() <= most_extra_rows * lattice.grid.rows;
}

}  // namespace

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_coarse_solver(Executor &exec, const Rows &galerkin, const CoarsePlan &plan) {
  const Communicator &comm = galerkin.rows.comm();
  const PetscInt rows = plan.vectors > 0 ? plan.vectors : galerkin.rows.global_size();
  CoarsePlan chosen = plan;
  if ((plan.kind == CoarseKind::Nested && rows <= direct_rows) || rows == 0) chosen.kind = CoarseKind::Inverse;
  require(chosen.kind != CoarseKind::Inverse || rows <= most_dense_rows, PETSC_ERR_ARG_OUTOFRANGE,
          "The explicit inverse of ", rows, " coarse unknowns is a dense matrix past the limit of ", most_dense_rows,
          " rows. Use the cholesky or nested coarse solve, or fewer vectors");

  const int ranks = ranks_for(chosen, rows, galerkin);
  if (plan.vectors > 0) {
    const PetscInt remainder = comm.rank() < rows % ranks ? 1 : 0;
    const PetscInt share = comm.rank() < ranks ? rows / ranks + remainder : 0;
    return make_gathered_solver<Real>(exec, galerkin, Layout(comm, share), plan.vector_of, chosen);
  }
  if (ranks < comm.size()) {
    std::vector<PetscInt> same(galerkin.rows.size());
    std::iota(same.begin(), same.end(), galerkin.rows.first());
    return make_gathered_solver<Real>(exec, galerkin, Layout(comm, rows_after_merging(galerkin.rows, ranks)), same,
                                      chosen);
  }
  if (chosen.kind == CoarseKind::Ksp) return make_ksp_solver<Real>(exec, *galerkin.on_host(), chosen.ksp);
  if (chosen.kind == CoarseKind::Nested) return make_nested_solver<Real>(exec, galerkin, chosen);
  return make_direct_solver<Real>(exec, *galerkin.on_host(), chosen);
}

template <class Real>
std::unique_ptr<CoarseSolver<Real>> make_coarse_solver(Executor &exec, Space<Real> &space, CoarsePlan plan,
                                                       bool keep_image) {
  const std::unique_ptr<Rows> galerkin = space.galerkin(keep_image);
  if (const Aggregates *aggregates = space.aggregates()) {
    const std::optional<Lattice> &lattice = aggregates->lattice;
    plan.lattice = lattice && is_worth_keeping(*lattice, *galerkin) ? lattice : std::nullopt;
    plan.vector_of = aggregates->vector_of;
    plan.vectors = aggregates->vectors;
  }
  return make_coarse_solver<Real>(exec, *galerkin, plan);
}

template std::unique_ptr<CoarseSolver<float>> make_coarse_solver(Executor &, Space<float> &, CoarsePlan, bool);
template std::unique_ptr<CoarseSolver<double>> make_coarse_solver(Executor &, Space<double> &, CoarsePlan, bool);
template std::unique_ptr<CoarseSolver<float>> make_coarse_solver(Executor &, const Rows &, const CoarsePlan &);
template std::unique_ptr<CoarseSolver<double>> make_coarse_solver(Executor &, const Rows &, const CoarsePlan &);

}  // namespace dpcg
