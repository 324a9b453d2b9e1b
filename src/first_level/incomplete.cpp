#include "first_level/incomplete.hpp"

#include <cmath>
#include <queue>

#include "support/log.hpp"

namespace dpcg {
namespace {

/// Row-by-row elimination. The row in hand is spread over a dense array.
class Eliminator {
 public:
  Eliminator(const RowSource &source, const FactorSettings &settings)
      : settings_(settings), n_(source.rows.size()), a_(source.own(0, n_, scratch_)), row_(n_), seen_(n_) {
    if (settings.kind != FactorKind::Ic0) return;
    for (Index i = 0; i < n_; ++i) {
      for (PetscInt k = a_.start[i]; k < a_.start[i + 1]; ++k)
        if (a_.column[k] > i) mirror_.add(a_.column[k], a_.value[k]);
      mirror_.end_row();
    }
    mirror_ = scaled_transpose(mirror_, std::vector<double>(n_, 1));
  }

  /// Returns the first row whose pivot fails, or -1.
  Index factor(double shift, IncompleteFactors &factors) {
    // The bound of PETSc's own factorisations, here relative to the row.
    constexpr double least_pivot = 100 * PETSC_MACHINE_EPSILON;
    factors = {};
    factors.shift = shift;
    for (Csr *triangle : {&factors.lower, &factors.upper}) triangle->reserve(n_, a_.start[n_] / 2);
    std::fill(seen_.begin(), seen_.end(), -1);
    for (Index i = 0; i < n_; ++i) {
      load(i);
      const double sign = row_[i] < 0 ? -1 : 1;
      row_[i] += largest_ > 0 ? sign * shift * largest_ : 1;
      if (settings_.kind == FactorKind::Ilut) {
        eliminate_with_fill(i, factors);
      } else {
        eliminate(i, factors);
      }
      const double pivot = row_[i];
      if (!((settings_.kind == FactorKind::Ic0 ? sign * pivot : std::abs(pivot)) > least_pivot * largest_)) return i;
      for (const Index j : left_) factors.lower.add(j, row_[j]);
      for (const Index j : right_) factors.upper.add(j, row_[j]);
      factors.lower.end_row();
      factors.upper.end_row();
      factors.inverse_pivot.push_back(1 / pivot);
    }
    return -1;
  }

 private:
  void load(Index i) {
    const PetscInt size = settings_.block_size > 0 ? settings_.block_size : n_;
    const PetscInt first = size == n_ ? 0 : i / size * size;
    left_.clear();
    right_.clear();
    row_[i] = 0;
    largest_ = 0;
    squares_ = 0;
    seen_[i] = i;
    const auto take = [&](PetscInt column, double value) {
      if (column < first || column - first >= size) return;
      const auto j = static_cast<Index>(column);
      row_[j] = value;
      seen_[j] = i;
      largest_ = std::max(largest_, std::abs(value));
      squares_ += value * value;
      if (j < i) left_.push_back(j);
      if (j > i) right_.push_back(j);
    };
    const bool mirrored = settings_.kind == FactorKind::Ic0;
    if (mirrored)
      for (PetscInt k = mirror_.start[i]; k < mirror_.start[i + 1]; ++k) take(mirror_.column[k], mirror_.value[k]);
    for (PetscInt k = a_.start[i]; k < a_.start[i + 1]; ++k)
      if (!mirrored || a_.column[k] >= i) take(a_.column[k], a_.value[k]);
  }

  void eliminate(Index i, const Factors &factors) {
    const Csr &upper = factors.upper;
    for (const Index c : left_) {
      row_[c] *= factors.inverse_pivot[c];
      const double factor = row_[c];
      for (PetscInt k = upper.start[c]; k < upper.start[c + 1]; ++k)
        if (seen_[upper.column[k]] == i) row_[upper.column[k]] -= factor * upper.value[k];
    }
  }

  /// Saad's dual threshold. An entry of L is judged before its division by the pivot, so units do not matter.
  void eliminate_with_fill(Index i, const Factors &factors) {
    const Csr &upper = factors.upper;
    const double negligible = settings_.tolerance * std::sqrt(squares_);
    const std::size_t most_left = left_.size() + settings_.fill;
    const std::size_t most_right = right_.size() + settings_.fill;
    std::priority_queue<Index, std::vector<Index>, std::greater<>> waiting(left_.begin(), left_.end());
    left_.clear();
    while (!waiting.empty()) {
      const Index c = waiting.top();
      waiting.pop();
      if (std::abs(row_[c]) <= negligible) continue;
      left_.push_back(c);
      const double factor = row_[c] * factors.inverse_pivot[c];
      for (PetscInt k = upper.start[c]; k < upper.start[c + 1]; ++k) {
        const auto j = static_cast<Index>(upper.column[k]);
        if (seen_[j] != i) {
          seen_[j] = i;
          row_[j] = 0;
          if (j < i) waiting.push(j);
          if (j > i) right_.push_back(j);
        }
        row_[j] -= factor * upper.value[k];
      }
    }
    keep_largest(left_, most_left, negligible);
    keep_largest(right_, most_right, negligible);
    for (const Index c : left_) row_[c] *= factors.inverse_pivot[c];
  }

  void keep_largest(std::vector<Index> &columns, std::size_t most, double negligible) const {
    std::sort(columns.begin(), columns.end(),
              [&](Index a, Index b) { return std::pair(-std::abs(row_[a]), a) < std::pair(-std::abs(row_[b]), b); });
    while (!columns.empty() && (columns.size() > most || std::abs(row_[columns.back()]) <= negligible))
      columns.pop_back();
    std::sort(columns.begin(), columns.end());
  }

  const FactorSettings &settings_;
  Index n_;
  Csr scratch_, mirror_;
  CsrView a_;
  std::vector<double> row_;
  std::vector<Index> seen_, left_, right_;
  double largest_ = 0, squares_ = 0;
};

}  // namespace

IncompleteFactors factor_incompletely(const RowSource &source, const FactorSettings &settings) {
  // Manteuffel's remedy. The last shift makes any row of fewer than a thousand entries dominant.
  constexpr double first_shift = 1e-3, last_shift = 2e3;
  const Logged logged(Event::Factor);
  Eliminator eliminator(source, settings);
  IncompleteFactors factors;
  for (double shift = 0;; shift = std::max(first_shift, 4 * shift)) {
    const Index failed = eliminator.factor(shift, factors);
    if (failed < 0) break;
    if (!settings.shift || shift > last_shift)
      throw Refusal(KSP_DIVERGED_PC_FAILED,
                    text("The incomplete factorisation has no usable pivot in row ", source.rows.first() + failed,
                         settings.shift ? ", even with a shift" : ""));
  }
  log_flops(2.0 * static_cast<double>(factors.lower.value.size() + factors.upper.value.size()));
  return factors;
}

// ((I + L) (D + U))^T = (I + U^T D^-1) (D + D L^T)
Factors transposed(const Factors &factors) {
  Factors result{scaled_transpose(factors.upper, factors.inverse_pivot),
                 scaled_transpose(factors.lower, std::vector<double>(factors.inverse_pivot.size(), 1)),
                 factors.inverse_pivot};
  for (std::size_t i = 0; i < result.inverse_pivot.size(); ++i)
    for (PetscInt k = result.upper.start[i]; k < result.upper.start[i + 1]; ++k)
      result.upper.value[k] /= result.inverse_pivot[i];
  return result;
}

}  // namespace dpcg
