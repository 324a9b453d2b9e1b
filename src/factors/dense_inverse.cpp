#include "factors/dense_inverse.hpp"

#include <cmath>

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

/// The same with the transpose of I + L, for the rows up to `last`.
void substitute_transposed(const Factors &factors, Index last, std::vector<double> &x) {
  const Csr &lower = factors.lower;
  for (Index i = last; i >= 0; --i)
    for (PetscInt k = lower.start[i]; k < lower.start[i + 1]; ++k) x[lower.column[k]] -= lower.value[k] * x[i];
}

/// Null vectors v, and beside them D v / (v.D v).
struct NullVectors {
  Csr plain, weighted;

  void add(const std::vector<double> &v, const std::vector<double> &d) {
    double norm = 0;
    for (std::size_t i = 0; i < v.size(); ++i) norm += v[i] * v[i] * d[i];
    for (std::size_t i = 0; i < v.size(); ++i) {
      if (v[i] == 0) continue;
      plain.add(static_cast<PetscInt>(i), v[i]);
      weighted.add(static_cast<PetscInt>(i), v[i] * d[i] / norm);
    }
    plain.end_row();
    weighted.end_row();
  }
};

struct NullSpaces {
  NullVectors right, left;
  Index dimension = 0;
};

/// A pair of null vectors for each pivot that was dropped, unless its diagonal entry is not positive.
NullSpaces null_spaces(const Factors &factors, const std::vector<Index> &order, const std::vector<double> &diagonal) {
  const auto n = static_cast<Index>(order.size());
  std::vector<double> d(n);
  for (Index i = 0; i < n; ++i) d[i] = std::abs(diagonal[order[i]]);
  NullSpaces nulls;
  for (Index k = 0; k < n; ++k) {
    if (factors.inverse_pivot[k] != 0 || !(diagonal[order[k]] > 0)) continue;
    std::vector<double> right(n);
    right[k] = 1;
    std::vector<double> left = right;
    substitute_back(factors, k, right);
    substitute_transposed(factors, k, left);
    nulls.right.add(right, d);
    nulls.left.add(left, d);
    ++nulls.dimension;
  }
  return nulls;
}

/// x -= (t.x) a, where t and a are row v of `test` and of `along`.
void project(Index v, const Csr &test, const Csr &along, std::vector<double> &x) {
  const double share = row_dot(test, v, x);
  for (PetscInt k = along.start[v]; k < along.start[v + 1]; ++k) x[along.column[k]] -= share * along.value[k];
}

/// Projects x onto the range, solves, and takes the null vectors out of the answer.
void solve_in_place(const Factors &factors, const NullSpaces &nulls, std::vector<double> &x) {
  const auto n = static_cast<Index>(x.size());
  for (Index v = 0; v < nulls.dimension; ++v) project(v, nulls.left.plain, nulls.left.weighted, x);
  for (Index i = 0; i < n; ++i) x[i] -= row_dot(factors.lower, i, x);
  substitute_back(factors, n, x);
  for (Index v = nulls.dimension - 1; v >= 0; --v) project(v, nulls.right.weighted, nulls.right.plain, x);
}

}  // namespace

std::vector<double> dense_inverse(const Factors &factors, const std::vector<Index> &order,
                                  const std::vector<double> &diagonal) {
  const Logged logged(Event::Factor);
  const auto n = static_cast<Index>(order.size());
  const NullSpaces nulls = null_spaces(factors, order, diagonal);
  std::vector<double> x(n);
  std::vector<double> inverse(static_cast<std::size_t>(n) * n);
  for (Index j = 0; j < n; ++j) {
    std::fill(x.begin(), x.end(), 0.0);
    x[j] = 1;
    solve_in_place(factors, nulls, x);
    for (Index i = 0; i < n; ++i) inverse[static_cast<std::size_t>(order[i]) * n + order[j]] = x[i];
  }
  return inverse;
}

}  // namespace dpcg
