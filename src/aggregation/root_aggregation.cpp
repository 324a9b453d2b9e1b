// Aggregates around roots that are three steps apart, after Bell, Dalton and Olson (2012). A step goes from a row to
// one that it depends on, so every row is tied to its root by couplings that are strong for the row that they leave.
// A poor conductor may thus join a good one, but never bridges two. Random keys choose the roots, so no numbering
// is favoured, and the number of threads has no say in the shapes.
#include "aggregation/aggregates.hpp"
#include "aggregation/strong_columns.hpp"
#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Parts of a row's strongest coupling. Above 0.4, the aggregates on irregular tetrahedra are too small to pay; below
/// 0.3, quadratic elements take more iterations.
constexpr float least_threshold = 0.35F, most_threshold = 0.85F;

/// Each election costs about 2% of a solve. A fifth saves less than that.
constexpr int elections = 4;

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

/// Turns the keys of roots into labels, and returns their number. Aggregates of fewer than `least_members` are
/// dissolved. The labels follow the rows, but within a batch they go by size, so that a processor can predict the loops
/// over members.
template <class Real>
Index number_roots(const SplitMatrix<Real> &matrix, Index least_members, Index *label) {
  constexpr Index batch = 256, sizes = 64;
  const Index n = matrix.size();
  std::vector<Index> table(static_cast<std::size_t>(n) + 1);
  Index *of_root = table.data() + 1;
  for_each_row(matrix.executor(), n, [&](Index i) { label[i] = row_of_key(label[i]); });
  for (Index i = 0; i < n; ++i) ++of_root[label[i]];

  Index count = 0;
  Index found = 0;
  std::array<Index, batch> root{};
  std::array<Index, batch> size{};
  const auto number_batch = [&] {
    std::array<Index, sizes> next{};
    for (Index k = 0; k < found; ++k) ++next[size[k]];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), count);
    for (Index k = 0; k < found; ++k) of_root[root[k]] = next[size[k]]++;
    count += std::exchange(found, 0);
  };
  const auto find_in = [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const Index members = std::exchange(of_root[i], -1);
      root[found] = i;
      size[found] = std::min(members, sizes - 1);
      found += members >= least_members ? 1 : 0;
      if (found == batch) number_batch();
    }
  };
  for (Index window = 0; window < matrix.windows(); ++window) matrix.each_piece(window, find_in);
  number_batch();
  of_root[-1] = -1;
  for_each_row(matrix.executor(), n, [&](Index i) { label[i] = of_root[label[i]]; });
  return count;
}

}  // namespace

template <class Real>
Aggregates aggregate_around_roots(const SplitMatrix<Real> &matrix) {
  const Logged logged(Event::Aggregate);
  require(matrix.size() < root_flag - 1, PETSC_ERR_SUP, "A rank can aggregate fewer than 2^30 rows; use more ranks");
  Aggregates result(matrix.executor());
  result.label.reserve(matrix.size());
  // Coarsening must not stall. Several ranks merge their rows then; on one, rows that stay alone go to the smoother.
  for (const Index least_members : {1, 2}) {
    find_roots(matrix, result.label.data());
    result.label.fetch();
    result.count = number_roots(matrix, least_members, result.label.host());
    if (matrix.comm().size() > 1 || result.count <= 0.8 * matrix.size()) break;
  }
  return result;
}

template Aggregates aggregate_around_roots(const SplitMatrix<float> &);
template Aggregates aggregate_around_roots(const SplitMatrix<double> &);

}  // namespace dpcg
