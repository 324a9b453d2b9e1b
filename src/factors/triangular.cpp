#include "factors/triangular.hpp"

namespace dpcg {
namespace {

/// The levels of L and U^T together, so that one numbering serves both sweeps.
std::vector<Index> row_levels(const Factors &factors) {
  const auto n = static_cast<Index>(factors.inverse_pivot.size());
  const Csr &lower = factors.lower;
  const Csr &upper = factors.upper;
  std::vector<Index> level(n);
  for (Index i = 0; i < n; ++i) {
    for (PetscInt k = lower.start[i]; k < lower.start[i + 1]; ++k)
      level[i] = std::max(level[i], level[lower.column[k]] + 1);
    for (PetscInt k = upper.start[i]; k < upper.start[i + 1]; ++k)
      level[upper.column[k]] = std::max(level[upper.column[k]], level[i] + 1);
  }
  return level;
}

/// Where each level begins once the rows are sorted by level, and where the last one ends.
std::vector<Index> level_starts(const std::vector<Index> &levels) {
  std::vector<Index> start(1);
  for (const Index level : levels) {
    start.resize(std::max<std::size_t>(start.size(), level + 2));
    ++start[level + 1];
  }
  std::partial_sum(start.begin(), start.end(), start.begin());
  return start;
}

}  // namespace

Csr scaled_transpose(const Csr &rows, const std::vector<double> &scale) {
  Csr result;
  result.start.assign(rows.start.size(), 0);
  result.column.resize(rows.column.size());
  result.value.resize(rows.value.size());
  for (const PetscInt j : rows.column) ++result.start[j + 1];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  std::vector<PetscInt> next = result.start;
  for (std::size_t i = 0; i < scale.size(); ++i)
    for (PetscInt k = rows.start[i]; k < rows.start[i + 1]; ++k) {
      const PetscInt place = next[rows.column[k]]++;
      result.column[place] = static_cast<PetscInt>(i);
      result.value[place] = rows.value[k] * scale[i];
    }
  return result;
}

TriangularSolver::TriangularSolver(Executor &exec, const Factors &factors, const std::vector<Index> &order)
    : exec_(exec),
      lower_(exec),
      upper_(exec),
      order_(exec),
      place_(exec),
      level_start_(exec),
      inverse_pivot_(exec),
      y_(exec) {
  const auto n = static_cast<Index>(factors.inverse_pivot.size());
  const std::vector<Index> level = row_levels(factors);
  std::vector<Index> start = level_starts(level);
  level_start_.assign(start);
  std::vector<Index> place(n), row(n);
  for (Index i = 0; i < n; ++i) {
    place[i] = start[level[i]];
    ++start[level[i]];
    row[place[i]] = i;
  }

  const auto store = [&](const Csr &triangle, SliceStorage<double> &slices) {
    slices.assign_from(n, [&](auto visit) {
      for (Index i = 0; i < n; ++i)
        for (PetscInt k = triangle.start[i]; k < triangle.start[i + 1]; ++k)
          visit(LocalEntry<double>{place[i], place[triangle.column[k]], triangle.value[k]});
    });
    // The padding of an empty row must not read a row that is being solved for beside it.
    const Slices<double> host = slices.view(Side::Host);
    for (Index i = 0; i < n; ++i)
      if (triangle.start[i] == triangle.start[i + 1])
        host.places(place[i], [&](std::size_t k) { slices.columns().host()[k] = place[i]; });
    slices.columns().publish();
  };
  store(factors.lower, lower_);
  store(factors.upper, upper_);
  inverse_pivot_.reserve(n);
  order_.reserve(n);
  place_.reserve(n);
  for (Index p = 0; p < n; ++p) {
    inverse_pivot_.host()[p] = factors.inverse_pivot[row[p]];
    order_.host()[p] = order.empty() ? row[p] : order[row[p]];
    place_.host()[order_.host()[p]] = p;
  }
  inverse_pivot_.publish();
  order_.publish();
  place_.publish();
  y_.reserve(n);
}

void TriangularSolver::solve(const double *b, double *x) {
  const Levels schedule{levels(), level_start_.host(), level_start_.data()};
  const auto n = static_cast<Index>(order_.size());
  Substitute forward{};
  forward.triangle = lower_.view();
  forward.y = y_;
  Substitute backward = forward;
  backward.triangle = upper_.view();
  backward.inverse_pivot = inverse_pivot_.data();
  exec_.run(gathering(y_.data(), b, order_.data()), n);
  exec_.run_levels(forward, schedule, false);
  exec_.run_levels(backward, schedule, true);
  exec_.run(gathering(x, y_.data(), place_.data()), n);
  exec_.log_flops(2.0 * static_cast<double>(entries()));
}

}  // namespace dpcg
