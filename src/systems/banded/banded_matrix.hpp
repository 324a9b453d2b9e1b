// A matrix in its given order: full diagonals where a sample of its rows shows them, and slices for the rest.
#pragma once

#include "matrix/split_matrix.hpp"

namespace dpcg {

/// What the pass that stores a network has found in this rank's rows.
struct NetworkReport {
  double least_diagonal = 0, greatest_diagonal = 0;  ///< of the stored matrix
  std::uint64_t sketch = 0;                          ///< the SketchTerms of the entries outside the bands
};

/// Storing is collective.
template <class Real>
class BandedMatrix final : public SplitMatrix<Real> {
 public:
  /// For `strips`, see SplitMatrix.
  explicit BandedMatrix(Executor &exec, bool strips = false) : Base(exec, strips) {}

  void assign(const Rows &source, const RowSample &sample, const Weighting &weighting, Diagonal diagonal) {
    this->store(source, sample, weighting, diagonal);
  }
  /// For rows that need no weighting, such as a Galerkin product.
  void assign(const Rows &source) { assign(source, sample_rows(source), {}, Diagonal::Dominant); }
  /// Stores scale times a source that has not been surveyed, if that is a network as far as each rank can tell by
  /// itself. Otherwise the matrix is left undefined.
  std::optional<NetworkReport> assign_if_network(const RowSource &source, const RowSample &sample, double scale);

  /// Frees the bands of a symmetric matrix, and row sums that are all zero. rows() is then an error.
  void drop_bands();
  /// write(k, band) must write each again, in the executor's memory.
  void restore_bands(const std::function<void(int, Real *)> &write);

 private:
  using Base = SplitMatrix<Real>;
  using Base::band_, Base::exec_, Base::lower_, Base::offsets_, Base::row_sum_, Base::stride_, Base::upper_;
  class Filler;
  class NetworkFiller;

  bool fill_on_host(const RowWriter<Real> &rows) override;
};

}  // namespace dpcg
