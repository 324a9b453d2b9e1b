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
  return compress(std::move(entries), rows);
}

/// Left-looking. As in the Grassmann-Taksar-Heyman algorithm, the row sums are eliminated along with the rows, and a
/// pivot is its row sum less the other entries. For an M-matrix nothing then cancels. Without symmetry, column k of L
/// is found beside row k of U, on one pattern.
template <class Real>
class Elimination {
 public:
  Elimination(const SplitMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums)
      : n_(matrix.size()),
        symmetric_(matrix.symmetric()),
        exact_sums_(exact_sums),
        a_(matrix.rows(Side::Host)),
        transpose_(symmetric_ ? Csr() : columns_of(a_, n_)),
        order_(order),
        place_(n_),
        sum_(n_),
        noise_(n_),
        row_(n_),
        column_(n_),
        seen_(n_, -1),
        cursor_(n_),
        waiting_(n_, -1),
        next_waiting_(n_) {
    for (Index k = 0; k < n_; ++k) {
      place_[order[k]] = k;
      sum_[k] = a_.row_sum[order[k]];
    }
  }

  /// For each k in turn.
  void eliminate(Index k) {
    load(k);
    subtract_earlier_rows(k);
    store(k);
    cursor_[k] = factors_.upper.start[k];
    wait(k);
  }

  Factors finish() {
    factors_.lower = scaled_transpose(columns(), factors_.inverse_pivot);
    log_flops(flops_);
    return std::move(factors_);
  }

 private:
  /// Those of L D.
  const Csr &columns() const { return symmetric_ ? factors_.upper : own_columns_; }

  /// Takes in hand what row and column k of the matrix have beyond the diagonal.
  void load(Index k) {
    constexpr double rounding = 1e-14;
    const Index i = order_[k];
    pattern_.clear();
    noise_[k] = 8 * std::numeric_limits<Real>::epsilon() * std::abs(a_.row_sum[i]);
    a_.entries(i, [&](Index j, Real value) {
      if (value > 0 || !exact_sums_) noise_[k] += rounding * std::abs(value);
      if (place_[j] > k) add(k, row_, place_[j], value);
    });
    if (symmetric_) return;
    for (PetscInt p = transpose_.start[i]; p < transpose_.start[i + 1]; ++p) {
      const Index j = place_[transpose_.column[p]];
      if (j > k) add(k, column_, j, transpose_.value[p]);
    }
  }

  void subtract_earlier_rows(Index k) {
    const Csr &upper = factors_.upper;
    Index c = waiting_[k];
    while (c >= 0) {
      const PetscInt entry = cursor_[c];
      ++cursor_[c];
      const double factor = columns().value[entry] * factors_.inverse_pivot[c];
      subtract(k, row_, factor, upper, c);
      if (!symmetric_) subtract(k, column_, upper.value[entry] * factors_.inverse_pivot[c], columns(), c);
      sum_[k] -= factor * sum_[c];
      noise_[k] += std::abs(factor) * noise_[c];
      const Index next = next_waiting_[c];
      wait(c);
      c = next;
    }
  }

  /// If the pivot is noise, the unknown is fixed at zero: its row is left empty, and its column leaves the later sums.
  void store(Index k) {
    Csr &upper = factors_.upper;
    std::sort(pattern_.begin(), pattern_.end());
    double pivot = sum_[k];
    for (const Index j : pattern_) pivot -= row_[j];
    const bool kept = (symmetric_ ? pivot : std::abs(pivot)) > noise_[k];
    require(upper.value.size() + pattern_.size() < static_cast<std::size_t>(std::numeric_limits<Index>::max()),
            PETSC_ERR_SUP, "The Cholesky factor of the coarse matrix is too large; use the nested coarse solve");
    for (const Index j : pattern_) {
      if (!kept) sum_[j] -= symmetric_ ? row_[j] : column_[j];
      if (kept) upper.add(j, row_[j]);
      if (kept && !symmetric_) own_columns_.add(j, column_[j]);
    }
    upper.end_row();
    own_columns_.end_row();
    factors_.inverse_pivot.push_back(kept ? 1 / pivot : 0);
  }

  /// line[j] += value, where `line` is the row or the column in hand at step k.
  void add(Index k, std::vector<double> &line, PetscInt j, double value) {
    if (seen_[j] != k) {
      seen_[j] = k;
      pattern_.push_back(static_cast<Index>(j));
      row_[j] = 0;
      column_[j] = 0;
    }
    line[j] += value;
  }

  /// line -= factor times what is left of line c of `lines`.
  void subtract(Index k, std::vector<double> &line, double factor, const Csr &lines, Index c) {
    const PetscInt end = lines.start[c + 1];
    for (PetscInt p = cursor_[c]; p < end; ++p) add(k, line, lines.column[p], -factor * lines.value[p]);
    flops_ += 2.0 * static_cast<double>(end - cursor_[c]);
  }

  /// Puts row c on the list for the column of its next entry, if it has one.
  void wait(Index c) {
    const Csr &upper = factors_.upper;
    if (cursor_[c] >= upper.start[c + 1]) return;
    Index &head = waiting_[upper.column[cursor_[c]]];
    next_waiting_[c] = head;
    head = c;
  }

  // The matrix, and where each of its rows comes.
  Index n_;
  bool symmetric_, exact_sums_;
  SplitRows<Real> a_;
  Csr transpose_;
  const std::vector<Index> &order_;
  std::vector<Index> place_;

  // The result so far, with each row's sum and a bound on the rounding in it.
  Factors factors_;
  Csr own_columns_;
  std::vector<double> sum_, noise_;
  double flops_ = 0;

  // The row and column in hand, spread over dense arrays. `seen_[j] == k` says that j is in their pattern.
  std::vector<double> row_, column_;
  std::vector<Index> seen_, pattern_;

  // The earlier rows whose next entry, at `cursor_`, is in column k form a list that starts at waiting_[k].
  std::vector<PetscInt> cursor_;
  std::vector<Index> waiting_, next_waiting_;
};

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

template <class Real>
Factors factor_semidefinite(const SplitMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums) {
  const Logged logged(Event::Factor);
  Elimination<Real> elimination(matrix, order, exact_sums);
  for (Index k = 0; k < matrix.size(); ++k) elimination.eliminate(k);
  return elimination.finish();
}

template Factors factor_semidefinite(const SplitMatrix<float> &, const std::vector<Index> &, bool);
template Factors factor_semidefinite(const SplitMatrix<double> &, const std::vector<Index> &, bool);

}  // namespace dpcg
