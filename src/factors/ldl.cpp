#include "factors/ldl.hpp"

#include <cmath>
#include <limits>

#include "kernels/disjoint_sets.hpp"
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
        rest_(n_),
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
    factors_.is_doubtful = factors_.is_doubtful || has_cancelled_tie();
    log_flops(flops_);
    return std::move(factors_);
  }

 private:
  /// Those of L D.
  const Csr &columns() const { return symmetric_ ? factors_.upper : own_columns_; }

  /// Takes in hand what row and column k of the matrix have beyond the diagonal.
  void load(Index k) {
    const Index i = order_[k];
    noise_[k] = 8 * std::numeric_limits<Real>::epsilon() * std::abs(a_.row_sum[i]);
    terms_ = std::abs(a_.row_sum[i]);
    a_.entries(i, [&](Index j, Real value) {
      if (!exact_sums_) noise_[k] += assembly_rounding * std::abs(value);
      if (place_[j] < k) return;
      include(k, place_[j]);
      row_[place_[j]] += value;
      terms_ += std::abs(value);
    });
    if (symmetric_) return;
    for (PetscInt p = transpose_.start[i]; p < transpose_.start[i + 1]; ++p) {
      const Index j = place_[transpose_.column[p]];
      if (j < k) continue;
      include(k, j);
      column_[j] += transpose_.value[p];
    }
  }

  void subtract_earlier_rows(Index k) {
    const Csr &upper = factors_.upper;
    Index c = waiting_[k];
    while (c >= 0) {
      const PetscInt entry = cursor_[c];
      ++cursor_[c];
      // Any other row has handed its pattern on to the row of its previous entry.
      if (entry == upper.start[c] || factors_.inverse_pivot[upper.column[entry - 1]] == 0)
        for (PetscInt p = cursor_[c]; p < upper.start[c + 1]; ++p) include(k, static_cast<Index>(upper.column[p]));
      const double factor = columns().value[entry] * factors_.inverse_pivot[c];
      subtract(row_.data(), factor, upper, c);
      if (!symmetric_) subtract(column_.data(), upper.value[entry] * factors_.inverse_pivot[c], columns(), c);
      sum_[k] -= factor * sum_[c];
      noise_[k] -= factor * noise_[c];
      rest_[c] -= std::abs(upper.value[entry]);
      terms_ += std::abs(factor) * (std::abs(rest_[c]) + std::abs(sum_[c]));
      const Index next = next_waiting_[c];
      wait(c);
      c = next;
    }
  }

  /// Zero if it is noise. Symmetric factors are to be semi-definite, and must not be blind where the matrix is not.
  double choose_pivot(Index k) {
    // With positive entries the terms of a pivot cancel. Less than this share of them is the rounding of earlier rows.
    constexpr double cancelled = 1e-11;
    double pivot = sum_[k];
    for (const Index j : pattern_) pivot -= row_[j];
    const bool is_noise = !(std::abs(pivot) > std::abs(noise_[k]) + cancelled * terms_);
    const bool is_harmless = pivot == 0 && pattern_.empty() && (symmetric_ || a_.inverse_diagonal[order_[k]] == 0);
    if (is_noise && !is_harmless) factors_.is_doubtful = true;
    if (is_noise) return 0;
    if (!symmetric_ || pivot > 0) return pivot;
    sum_[k] -= 2 * pivot;
    return -pivot;
  }

  /// Without a pivot, the unknown is fixed at zero: its row is left empty, and its column leaves the later sums.
  void store(Index k) {
    Csr &upper = factors_.upper;
    std::sort(pattern_.begin(), pattern_.end());
    const double pivot = choose_pivot(k);
    const bool kept = pivot != 0;
    require(upper.value.size() + pattern_.size() < static_cast<std::size_t>(std::numeric_limits<Index>::max()),
            PETSC_ERR_SUP, "The Cholesky factor of the coarse matrix is too large; use the nested coarse solve");
    for (const Index j : pattern_) {
      if (!kept) sum_[j] -= symmetric_ ? row_[j] : column_[j];
      if (kept) upper.add(j, row_[j]);
      if (kept && !symmetric_) own_columns_.add(j, column_[j]);
      rest_[k] += std::abs(row_[j]);
      row_[j] = 0;
      column_[j] = 0;
    }
    pattern_.clear();
    upper.end_row();
    own_columns_.end_row();
    factors_.inverse_pivot.push_back(kept ? 1 / pivot : 0);
  }

  /// The last pivot of a component is u.A v, for the u and v that are one in its row and that all other rows and
  /// columns annihilate. Where row sums of both signs cancel in it, it may be no more than the last digits of the
  /// entries.
  bool has_cancelled_tie() const {
    constexpr double last_digits = 6 * std::numeric_limits<double>::epsilon();
    if (std::none_of(a_.row_sum, a_.row_sum + n_, [](Real sum) { return sum < 0; })) return false;
    const Csr &upper = factors_.upper;
    std::vector<double> u(n_), v(n_), noise(n_);
    std::vector<Index> last(n_);
    for (Index k = n_ - 1; k >= 0; --k) {
      const bool is_last = upper.start[k] == upper.start[k + 1];
      last[k] = is_last ? k : last[upper.column[upper.start[k]]];
      u[k] = is_last ? 1 : 0;
      v[k] = u[k];
      for (PetscInt p = upper.start[k]; p < upper.start[k + 1]; ++p) {
        u[k] -= factors_.inverse_pivot[k] * columns().value[p] * u[upper.column[p]];
        v[k] -= factors_.inverse_pivot[k] * upper.value[p] * v[upper.column[p]];
      }
      if (a_.row_sum[order_[k]] >= 0) continue;
      a_.entries(order_[k],
                 [&](Index /*j*/, Real value) { noise[last[k]] += last_digits * std::abs(u[k] * value * v[k]); });
    }
    for (Index k = 0; k < n_; ++k)
      if (noise[k] * std::abs(factors_.inverse_pivot[k]) >= 1) return true;
    return false;
  }

  /// Adds j to the pattern in hand at step k.
  void include(Index k, Index j) {
    if (std::exchange(seen_[j], k) != k) pattern_.push_back(j);
  }

  /// line -= factor times what is left of line c of `lines`.
  void subtract(double *line, double factor, const Csr &lines, Index c) {
    const CsrView from = lines.view();
    const PetscInt end = from.start[c + 1];
    for (PetscInt p = cursor_[c]; p < end; ++p) line[from.column[p]] -= factor * from.value[p];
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

  // The result so far, with each row's sum and what the rounding of the given sums does to it.
  Factors factors_;
  Csr own_columns_;
  std::vector<double> sum_, noise_;
  double flops_ = 0;

  // The row and column in hand, spread over dense arrays. `seen_[j] == k` says that j is in their pattern.
  std::vector<double> row_, column_;
  std::vector<Index> seen_, pattern_;
  double terms_ = 0;  ///< the magnitudes of all that adds up to their pivot

  // The earlier rows whose next entry, at `cursor_`, is in column k form a list that starts at waiting_[k].
  std::vector<PetscInt> cursor_;
  std::vector<double> rest_;  ///< the magnitudes of their entries from there on
  std::vector<Index> waiting_, next_waiting_;
};

}  // namespace

template <class Real>
std::vector<Index> with_firmest_rows_last(const SplitMatrix<Real> &matrix, std::vector<Index> order) {
  const Index n = matrix.size();
  const SplitRows<Real> a = matrix.rows(Side::Host);
  std::vector<Index> parent(n);
  std::iota(parent.begin(), parent.end(), 0);
  DisjointSets components(parent.data());
  for (Index i = 0; i < n; ++i)
    a.entries(i, [&](Index j, Real /*value*/) { components.join(components.shortened_root(i), j); });

  const std::vector<double> diagonal = matrix.diagonal();
  std::vector<Index> firmest(n);
  std::iota(firmest.begin(), firmest.end(), 0);
  for (Index i = 0; i < n; ++i) {
    Index &best = firmest[components.shortened_root(i)];
    if (diagonal[i] > diagonal[best]) best = i;
  }
  std::stable_partition(order.begin(), order.end(), [&](Index i) { return firmest[components.root(i)] != i; });
  return order;
}

template <class Real>
Factors factor_semidefinite(const SplitMatrix<Real> &matrix, const std::vector<Index> &order, bool exact_sums) {
  const Logged logged(Event::Factor);
  Elimination<Real> elimination(matrix, order, exact_sums);
  for (Index k = 0; k < matrix.size(); ++k) elimination.eliminate(k);
  return elimination.finish();
}

template std::vector<Index> with_firmest_rows_last(const SplitMatrix<float> &, std::vector<Index>);
template std::vector<Index> with_firmest_rows_last(const SplitMatrix<double> &, std::vector<Index>);
template Factors factor_semidefinite(const SplitMatrix<float> &, const std::vector<Index> &, bool);
template Factors factor_semidefinite(const SplitMatrix<double> &, const std::vector<Index> &, bool);

}  // namespace dpcg
