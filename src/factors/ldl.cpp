#include "factors/ldl.hpp"

#include <cmath>
#include <limits>

#include "support/log.hpp"

namespace dpcg {
namespace {

/// The entries off the diagonal, column by column.
template <class Real>
Csr columns_of(const SplitRows<Real> &a, Index rows) {
  std::vector<Entry> entries;
  for (Index i = 0; i < rows; ++i) a.entries(i, [&](Index j, Real value) { entries.push_back({j, i, value}); });
  return compress(entries, rows);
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
// pivot is its row sum less the other entries. For an M-matrix nothing then cancels. Without symmetry, column k of L is
// found beside row k of U, on one pattern.
template <class Real>
Factors factor_semidefinite(const SplitMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums) {
  constexpr double rounding = 1e-14;
  const Logged logged(Event::Factor);
  const Index n = matrix.size();
  const bool symmetric = matrix.symmetric();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  const Csr transpose = symmetric ? Csr() : columns_of(a, n);
  Factors factors;
  Csr &upper = factors.upper;
  Csr own_columns;
  const Csr &columns = symmetric ? upper : own_columns;  // of L D
  std::vector<Index> place(n), seen(n, -1), pattern;
  // The earlier rows whose next entry is in column k form a list that starts at waiting[k].
  std::vector<Index> waiting(n, -1), next_waiting(n);
  std::vector<PetscInt> cursor(n);
  std::vector<double> sum(n), noise(n), row(n), column(n);
  for (Index k = 0; k < n; ++k) {
    place[order[k]] = k;
    sum[k] = a.row_sum[order[k]];
  }
  const auto wait = [&](Index c) {
    if (cursor[c] < upper.start[c + 1]) next_waiting[c] = std::exchange(waiting[upper.column[cursor[c]]], c);
  };
  double flops = 0;
  for (Index k = 0; k < n; ++k) {
    const auto add = [&](std::vector<double> &line, PetscInt j, double value) {
      if (std::exchange(seen[j], k) != k) {
        pattern.push_back(static_cast<Index>(j));
        row[j] = column[j] = 0;
      }
      line[j] += value;
    };
    const auto subtract = [&](std::vector<double> &line, double factor, const Csr &lines, Index c) {
      for (PetscInt p = cursor[c]; p < lines.start[c + 1]; ++p) add(line, lines.column[p], -factor * lines.value[p]);
      flops += 2.0 * static_cast<double>(lines.start[c + 1] - cursor[c]);
    };
    pattern.clear();
    noise[k] = 8 * std::numeric_limits<Real>::epsilon() * std::abs(a.row_sum[order[k]]);
    a.entries(order[k], [&](Index j, Real value) {
      if (value > 0 || !exact_sums) noise[k] += rounding * std::abs(value);
      if (place[j] > k) add(row, place[j], value);
    });
    if (!symmetric)
      for (PetscInt p = transpose.start[order[k]]; p < transpose.start[order[k] + 1]; ++p)
        if (place[transpose.column[p]] > k) add(column, place[transpose.column[p]], transpose.value[p]);
    for (Index c = waiting[k]; c >= 0;) {
      const PetscInt entry = cursor[c]++;
      const double factor = columns.value[entry] * factors.inverse_pivot[c];
      subtract(row, factor, upper, c);
      if (!symmetric) subtract(column, upper.value[entry] * factors.inverse_pivot[c], columns, c);
      sum[k] -= factor * sum[c];
      noise[k] += std::abs(factor) * noise[c];
      wait(std::exchange(c, next_waiting[c]));
    }
    std::sort(pattern.begin(), pattern.end());
    double pivot = sum[k];
    for (const Index j : pattern) pivot -= row[j];
    const bool kept = (symmetric ? pivot : std::abs(pivot)) > noise[k];
    require(upper.value.size() + pattern.size() < static_cast<std::size_t>(std::numeric_limits<Index>::max()),
            PETSC_ERR_SUP, "The Cholesky factor of the coarse matrix is too large; use the nested coarse solve");
    for (const Index j : pattern) {
      if (!kept) sum[j] -= symmetric ? row[j] : column[j];
      if (kept) upper.add(j, row[j]);
      if (kept && !symmetric) own_columns.add(j, column[j]);
    }
    upper.end_row();
    own_columns.end_row();
    factors.inverse_pivot.push_back(kept ? 1 / pivot : 0);
    cursor[k] = upper.start[k];
    wait(k);
  }
  factors.lower = scaled_transpose(columns, factors.inverse_pivot);
  log_flops(flops);
  return factors;
}

template Factors factor_semidefinite(const SplitMatrix<float> &, const std::vector<Index> &, bool);
template Factors factor_semidefinite(const SplitMatrix<double> &, const std::vector<Index> &, bool);

}  // namespace dpcg
