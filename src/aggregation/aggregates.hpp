// Piecewise constant deflation vectors: one label for each row.
#pragma once

#include <optional>

#include "aggregation/blocks.hpp"
#include "matrix/split_matrix.hpp"

namespace dpcg {

/// No aggregate spans ranks. Where a deflation vector does, its pieces have the same `vector_of`.
struct Aggregates {
  explicit Aggregates(Executor &exec) : label(exec), detour(exec) {}

  Mirrored<Index> label;  ///< in [0, count), or -1 for a row in no aggregate
  Index count = 0;
  bool adaptive = false;           ///< found from the matrix, so that each has few rows
  double depth = 0;                ///< as in InnerResistance
  Mirrored<float> detour;          ///< the same; empty for none
  std::optional<Lattice> lattice;  ///< that of the aggregates, if they have one
  std::optional<Blocks> blocks;    ///< that they are cut from, which are the cells of that lattice
  std::vector<PetscInt> vector_of;
  PetscInt vectors = 0;  ///< the global number of vectors if `vector_of` is in use, else zero
};

/// What blocks are made for.
struct BlockPlan {
  bool finest = false;
  bool resistive = false;  ///< they are to have a depth
};

/// Level-set subdomains from the matrix alone: small blocks of the lattice, each split into the parts that strong
/// couplings join. None where the coefficients are too rough for that.
template <class Real>
std::optional<Aggregates> aggregate_in_blocks(const SplitMatrix<Real> &matrix, const Lattice &lattice, BlockPlan plan);

/// Aggregates for any matrix, of the rows within two strong couplings of a root. On one rank the rows always shrink.
template <class Real>
Aggregates aggregate_around_roots(const SplitMatrix<Real> &matrix);

/// For a matrix that is stored line by line. With `resistive`, they have their detours.
template <class Real>
Aggregates aggregate_along_lines(const SplitMatrix<Real> &matrix, bool resistive);

/// Blocks where they work, else roots. Not collective.
template <class Real>
Aggregates aggregate(const SplitMatrix<Real> &matrix, const std::optional<Lattice> &lattice, BlockPlan plan) {
  if (lattice)
    if (std::optional<Aggregates> blocks = aggregate_in_blocks(matrix, *lattice, plan)) return std::move(*blocks);
  return aggregate_around_roots(matrix);
}

}  // namespace dpcg
