// Kaczmarz sweeps over blocks of rows, with the unknowns that blocks share averaged after each (CARP).
#pragma once

#include "matrix/general_matrix.hpp"

namespace dpcg {

template <class Real>
class BlockSweeps {
 public:
  /// Collective.
  BlockSweeps(Executor &exec, const RowSource &rows, Index blocks, double relaxation);

  /// Collective.
  void sweep(const Real *b, Real *x, RowOrder order, std::uint64_t seed = 0);
  /// How many blocks hold each unknown; null if there is one block. A double sweep is symmetric in the inner product
  /// with these weights.
  const Real *holders() const { return spread_ ? holders_.data() : nullptr; }

 private:
  /// Sets up the passage of the unknowns to the blocks' copies, and of their mean back.
  void connect_copies(const Layout &columns, std::vector<Entry> copies);

  Executor &exec_;
  Real relaxation_;
  Index columns_;
  Mirrored<Index> first_row_, start_, column_;
  Mirrored<Real> value_, holders_, share_;
  Buffer<Real> copies_;
  std::unique_ptr<GeneralMatrix<Real>> spread_, collect_;
};

}  // namespace dpcg
