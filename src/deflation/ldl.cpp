#include "deflation/ldl.hpp"

#include <cmath>
#include <limits>

#include "support/log.hpp"

namespace dpcg {
namespace {

double row_dot(const Csr &rows, Index i, const std::vector<double> &x) {
  double sum = 0;
  for (PetscInt k = rows.start[i]; k < rows.start[i + 1]; ++k) sum += rows.value[k] * x[rows.column[k]];
  return sum;
}

/// Back substitution for the rows before `end`.
void substitute_back(const Factors &factors, Index end, std::vector<double> &x) {
  for (Index i = end - 1; i >= 0; --i) x[i] = (x[i] - row_dot(factors.upper, i, x)) * factors.inverse_pivot[i];
}

}  // namespace

std::vector<Index> fill_reducing_order(const RowSource &source) {
  const Index n = source.rows.size();
  if (n == 0) return {};
  Owned<IS> rows, columns;
  check(MatGetOrdering(to_aij(source), MATORDERINGND, rows.out(), columns.out()));
  const PetscInt *indices = nullptr;
  check(ISGetIndices(rows, &indices));
  std::vector<Index> order(indices, indices + n);
  check(ISRestoreIndices(rows, &indices));
  return order;
}

// Left-looking. As in the Grassmann-Taksar-Heyman algorithm, the row sums are eliminated along with the rows, and a
// pivot is its row sum less the other entries. For an M-matrix nothing then cancels.
template <class Real>
Factors factor_semidefinite(const SymmetricMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums) {
  constexpr double rounding = 1e-14;
  const Logged logged(Event::Factor);
  const Index n = matrix.size();
  const SymmetricRows<Real> a = matrix.rows(Side::Host);
  Factors factors;
  Csr &upper = factors.upper;
  std::vector<Index> place(n), seen(n, -1), pattern;
  // The earlier rows whose next entry is in column k form a list that starts at waiting[k].
  std::vector<Index> waiting(n, -1), next_waiting(n);
  std::vector<PetscInt> cursor(n);
  std::vector<double> sum(n), noise(n), row(n);
  for (Index k = 0; k < n; ++k) place[order[k]] = k, sum[k] = a.row_sum[order[k]];
  const auto wait = [&](Index c) {
    if (cursor[c] < upper.start[c + 1]) next_waiting[c] = std::exchange(waiting[upper.column[cursor[c]]], c);
  };
  double flops = 0;
  for (Index k = 0; k < n; ++k) {
    const auto add = [&](Index j, double value) {
      if (std::exchange(seen[j], k) != k) pattern.push_back(j), row[j] = 0;
      row[j] += value;
    };
    pattern.clear();
    noise[k] = 8 * std::numeric_limits<Real>::epsilon() * std::abs(a.row_sum[order[k]]);
    a.entries(order[k], [&](Index j, Real value) {
      if (value > 0 || !exact_sums) noise[k] += rounding * std::abs(value);
      if (place[j] > k) add(place[j], value);
    });
    for (Index c = waiting[k]; c >= 0;) {
      const double factor = upper.value[cursor[c]++] * factors.inverse_pivot[c];
      for (PetscInt p = cursor[c]; p < upper.start[c + 1]; ++p)
        add(static_cast<Index>(upper.column[p]), -factor * upper.value[p]);
      flops += 2.0 * static_cast<double>(upper.start[c + 1] - cursor[c]);
      sum[k] -= factor * sum[c];
      noise[k] += std::abs(factor) * noise[c];
      wait(std::exchange(c, next_waiting[c]));
    }
    std::sort(pattern.begin(), pattern.end());
    double pivot = sum[k];
    for (const Index j : pattern) pivot -= row[j];
    const bool kept = pivot > noise[k];
    require(upper.value.size() + pattern.size() < static_cast<std::size_t>(std::numeric_limits<Index>::max()),
            PETSC_ERR_SUP, "The Cholesky factor of the coarse matrix is too large; use the nested coarse solve");
    for (const Index j : pattern) kept ? upper.add(j, row[j]) : void(sum[j] -= row[j]);
    upper.end_row();
    factors.inverse_pivot.push_back(kept ? 1 / pivot : 0);
    cursor[k] = upper.start[k];
    wait(k);
  }
  factors.lower = scaled_transpose(upper, factors.inverse_pivot);
  log_flops(flops);
  return factors;
}

template Factors factor_semidefinite(const SymmetricMatrix<float> &, const std::vector<Index> &, bool);
template Factors factor_semidefinite(const SymmetricMatrix<double> &, const std::vector<Index> &, bool);

std::vector<double> dense_inverse(const Factors &factors, const std::vector<Index> &order,
                                  const std::vector<double> &diagonal) {
  const Logged logged(Event::Factor);
  const auto n = static_cast<Index>(order.size());
  // The null vectors v, and beside them D v / (v.D v).
  Csr null, weighted;
  std::vector<double> x(n), inverse(static_cast<std::size_t>(n) * n);
  for (Index k = 0; k < n; ++k) {
    if (factors.inverse_pivot[k] != 0 || !(diagonal[order[k]] > 0)) continue;
    std::fill(x.begin(), x.end(), 0.0);
    x[k] = 1;
    substitute_back(factors, k, x);
    double norm = 0;
    for (Index i = 0; i <= k; ++i) norm += x[i] * x[i] * std::abs(diagonal[order[i]]);
    for (Index i = 0; i <= k; ++i)
      if (x[i] != 0) null.add(i, x[i]), weighted.add(i, x[i] * std::abs(diagonal[order[i]]) / norm);
    null.end_row();
    weighted.end_row();
  }
  const auto nulls = static_cast<Index>(null.start.size()) - 1;
  const auto project = [&](Index v, const Csr &test, const Csr &along) {
    const double share = row_dot(test, v, x);
    for (PetscInt k = along.start[v]; k < along.start[v + 1]; ++k) x[along.column[k]] -= share * along.value[k];
  };
  for (Index j = 0; j < n; ++j) {
    std::fill(x.begin(), x.end(), 0.0);
    x[j] = 1;
    for (Index v = 0; v < nulls; ++v) project(v, null, weighted);
    for (Index i = 0; i < n; ++i) x[i] -= row_dot(factors.lower, i, x);
    substitute_back(factors, n, x);
    for (Index v = nulls - 1; v >= 0; --v) project(v, weighted, null);
    for (Index i = 0; i < n; ++i) inverse[static_cast<std::size_t>(order[j]) * n + order[i]] = x[i];
  }
  return inverse;
}

}  // namespace dpcg
