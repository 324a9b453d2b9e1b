#include "factors/dense_inverse.hpp"

#include <array>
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

/// A right-hand side in each column. They are solved together, so that all work runs along rows.
class Columns {
 public:
  /// The identity, with the column k in the place order[k].
  explicit Columns(const std::vector<Index> &order)
      : size_(static_cast<Index>(order.size())), order_(order), values_(order.size() * order.size()), sum_(size_) {
    for (Index i = 0; i < size_; ++i) row(i)[order[i]] = 1;
  }

  /// x_i = (x_i - t.x) factor, where t is row i of the triangle.
  void substitute(const Csr &triangle, Index i, double factor) {
    add_up(triangle, i);
    double *x = row(i);
#pragma omp simd
    for (Index j = 0; j < size_; ++j) x[j] = (x[j] - sum_[j]) * factor;
  }
  /// x -= (t.x) a, where t and a are row v of `test` and of `along`.
  void project(Index v, const Csr &test, const Csr &along) {
    add_up(test, v);
    for (PetscInt k = along.start[v]; k < along.start[v + 1]; ++k)
      add(row(along.column[k]), -along.value[k], sum_.data());
  }
  /// With row k in the place order[k], too.
  std::vector<double> take_values() {
    return std::move(values_);
  }

 private:
  double *row(PetscInt i) {
    return values_.data() + static_cast<std::size_t>(order_[i]) * size_;
  }
  void add(double *y, double factor, const double *x) const {
#pragma omp simd
    for (Index j = 0; j < size_; ++j) y[j] += factor * x[j];
  }
  void add_up(const Csr &rows, Index i) {
    std::fill(sum_.begin(), sum_.end(), 0.0);
    PetscInt k = rows.start[i];
    for (; k + 4 <= rows.start[i + 1]; k += 4) add_four(&rows.value[k], &rows.column[k]);
    for (; k < rows.start[i + 1]; ++k) add(sum_.data(), rows.value[k], row(rows.column[k]));
  }
  /// That spares three quarters of the loads and stores of the sum.
  void add_four(const double *factor, const PetscInt *of_row) {
    const std::array<double, 4> a = {factor[0], factor[1], factor[2], factor[3]};
    const std::array<const double *, 4> x = {row(of_row[0]), row(of_row[1]), row(of_row[2]), row(of_row[3])};
    double *sum = sum_.data();
#pragma omp simd
    for (Index j = 0; j < size_; ++j)
      sum[j] = sum[j] + a[0] * x[0][j] + a[1] * x[1][j] + a[2] * x[2][j] + a[3] * x[3][j];
  }

  Index size_;
  const std::vector<Index> &order_;
  std::vector<double> values_, sum_;
};

}  // namespace

/// Projects each unit vector onto the range, solves, and takes the null vectors out of the answer.
std::vector<double> dense_inverse(const Factors &factors, const std::vector<Index> &order,
                                  const std::vector<double> &diagonal) {
  const Logged logged(Event::Factor);
  const auto n = static_cast<Index>(order.size());
  const NullSpaces nulls = null_spaces(factors, order, diagonal);
  Columns x(order);
  for (Index v = 0; v < nulls.dimension; ++v) x.project(v, nulls.left.plain, nulls.left.weighted);
  for (Index i = 0; i < n; ++i) x.substitute(factors.lower, i, 1);
  for (Index i = n - 1; i >= 0; --i) x.substitute(factors.upper, i, factors.inverse_pivot[i]);
  for (Index v = nulls.dimension - 1; v >= 0; --v) x.project(v, nulls.right.weighted, nulls.right.plain);
  return x.take_values();
}

}  // namespace dpcg
