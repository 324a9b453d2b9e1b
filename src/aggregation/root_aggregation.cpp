// Aggregates around roots that are three steps apart, after Bell, Dalton and Olson (2012). A step goes from a row to
// one that it depends on, so every row is tied to its root by couplings that are strong for the row that they leave.
// A poor conductor may thus join a good one, but never bridges two. Random keys choose the roots, so no numbering
// is favoured, and the number of threads has no say in the shapes.
#include "aggregation/labelling.hpp"
#include "aggregation/strong_columns.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Parts of a row's strongest coupling. Above 0.4, the aggregates on irregular tetrahedra are too small to pay; below
/// 0.3, quadratic elements take more iterations.
constexpr float least_threshold = 0.35F, most_threshold = 0.85F;

/// Each election costs about 2% of a solve, and a fifth saves less than that. Long rows take longer to settle: on
/// quadratic elements it saves 5% of the iterations.
constexpr int elections_of_short_rows = 4, elections_of_long_rows = 5;

/// Writes, for each row, the key of its root; zero if it has none.
template <class Real>
void find_roots(const SplitMatrix<Real> &matrix, Index *result) {
  Executor &exec = matrix.executor();
  const Domain &domain = matrix.domain();
  Buffer<float> threshold(exec);
  Buffer<Index> key(exec), near(exec);
  threshold.shape(matrix.size());
  domain.shape(key);
  domain.shape(near);
  Dependence<Real> rows{matrix.rows(), threshold, {}};

  GhostShares<Real> ghosts{};
  ghosts.rows = matrix.boundary().view();
  ghosts.inverse_diagonal = rows.a.inverse_diagonal;
  ghosts.threshold = threshold;
  exec.run(ghosts, matrix.boundary().rows());

  Thresholds<Real> thresholds{};
  thresholds.matrix = rows.a;
  thresholds.least = least_threshold;
  thresholds.most = most_threshold;
  thresholds.threshold = threshold;
  thresholds.key = key;
  exec.sweep(thresholds, domain.reach);

  std::optional<StrongColumns<Real>> strong;
  if (StrongColumns<Real>::pays(matrix)) rows.strong = strong.emplace(matrix, threshold).slices();

  NearestKeys<Real> nearest{};
  nearest.rows = rows;
  nearest.key = key;
  nearest.near = near;
  exec.sweep(nearest, domain.reach);

  ElectRoots<Real> elect{};
  elect.rows = rows;
  elect.near = near;
  elect.key = key;
  const int elections = has_long_rows(matrix) ? elections_of_long_rows : elections_of_short_rows;
  for (int election = 0; election < elections; ++election) {
    exec.sweep(elect, domain.reach);
    exec.sweep(nearest, domain.reach);
  }

  JoinRoots<Real> join{};
  join.rows = rows;
  join.near = near;
  join.root = key;
  exec.sweep(join, domain.reach);

  RoundAggregates<Real> round{};
  round.rows = rows;
  round.root = key;
  round.moved = result;
  exec.sweep(round, domain.reach);
  exec.flush();  // before the strong columns go
}

}  // namespace

template <class Real>
Aggregates aggregate_around_roots(const SplitMatrix<Real> &matrix) {
  const Logged logged(Event::Aggregate);
  require(matrix.size() < root_flag - 1, PETSC_ERR_SUP, "A rank can aggregate fewer than 2^30 rows; use more ranks");
  Aggregates result(matrix.executor());
  RootRows rows{};
  rows.root = result.label.overwrite(matrix.size());
  find_roots(matrix, rows.root);
  matrix.executor().run(rows, matrix.size());
  label_by_roots(matrix, result);
  return result;
}

template Aggregates aggregate_around_roots(const SplitMatrix<float> &);
template Aggregates aggregate_around_roots(const SplitMatrix<double> &);

}  // namespace dpcg
