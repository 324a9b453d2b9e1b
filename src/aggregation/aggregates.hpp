// Piecewise constant deflation vectors: one label for each row.
#pragma once

#include <optional>

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// Rows that are nearly a grid: those of `grid` come first, and each further row shares the cell of one of them.
struct Lattice {
  Grid grid;
  std::vector<Index> home;
};

/// No aggregate spans ranks. Where a deflation vector does, its pieces have the same `vector_of`.
struct Aggregates {
  explicit Aggregates(Executor &exec) : label(exec) {}

  Mirrored<Index> label;  ///< in [0, count), or -1 for a row in no aggregate
  Index count = 0;
  std::optional<Lattice> lattice;  ///< that of the aggregates, if they have one
  std::vector<PetscInt> vector_of;
  PetscInt vectors = 0;  ///< the global number of vectors if `vector_of` is in use, else zero
};

/// Whether the smoother alone takes care of a row, because its diagonal dwarfs the rest.
template <class Real>
bool needs_no_aggregate(const SplitRows<Real> &a, Index i) {
  return a.inverse_diagonal[i] == 0 || a.row_sum[i] * a.inverse_diagonal[i] > static_cast<Real>(dominant_share);
}

/// Level-set subdomains from the matrix alone: small blocks of the lattice, each split into the parts that strong
/// couplings join. None where the coefficients are too rough for that.
template <class Real>
std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<Real> &matrix, const Lattice &lattice, bool finest);

/// Aggregates for any matrix, of the rows within two strong couplings of a root. On one rank the rows always shrink.
template <class Real>
Aggregates aggregate_around_roots(const SplitMatrix<Real> &matrix);

/// Blocks where they work, else roots. Not collective.
template <class Real>
Aggregates aggregate(const SplitMatrix<Real> &matrix, const std::optional<Lattice> &lattice, bool finest) {
  if (lattice)
    if (std::optional<Aggregates> blocks = aggregate_in_blocks(matrix, *lattice, finest)) return std::move(*blocks);
  return aggregate_around_roots(matrix);
}

}  // namespace dpcg
