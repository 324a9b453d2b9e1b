// How far the rows of a matrix have moved since its aggregates were chosen.
#pragma once

#include <cmath>

#include "exec/scalars.hpp"
#include "matrix/split_matrix.hpp"

namespace dpcg {

template <class Real>
class DriftGauge {
 public:
  explicit DriftGauge(Executor &exec) : signatures_(exec) {}

  /// The matrix is the application's times `scale`.
  void note(const SplitMatrix<Real> &matrix, double scale) {
    scale_ = scale;
    signatures_.reserve(matrix.size());
    NoteSignatures<Real> kernel{};
    kernel.matrix = matrix.rows();
    kernel.signature = signatures_;
    matrix.executor().run(kernel, matrix.size());
  }
  void forget() {
    scale_ = 0;
    signatures_.clear();
  }
  /// Whether no row of this rank has moved far, so that no interface has crossed a cell and no wall has closed.
  bool is_unmoved(const SplitMatrix<Real> &matrix, double scale) const {
    if (scale != scale_) return false;
    Drift<Real> kernel{};
    kernel.then = signatures_;
    kernel.matrix = matrix.rows();
    return sums_of(matrix.executor(), kernel, matrix.size())[0] <= std::log2(tolerated_drift);
  }
  void note_ties(const SplitMatrix<Real> &matrix) { ties_ = ties_of(matrix); }
  /// Whether the row sums of this rank are about as large as they were. They can set the least eigenvalue, and leave no
  /// trace in any diagonal entry.
  bool has_same_ties(const SplitMatrix<Real> &matrix) const {
    const double ties = ties_of(matrix);
    return ties <= tolerated_drift * ties_ && ties_ <= tolerated_drift * ties;
  }

 private:
  /// A cell that changes phase moves by the contrast. Within this factor, aggregates stay as good as new ones.
  static constexpr double tolerated_drift = 1.5;

  static double ties_of(const SplitMatrix<Real> &matrix) {
    if (matrix.sealed()) return 0;
    Dots<Real> squares{};
    squares.x = matrix.row_sum();
    squares.y = squares.x;
    squares.z = squares.x;
    return std::sqrt(sums_of(matrix.executor(), squares, matrix.size())[0]);
  }

  Buffer<std::uint16_t> signatures_;
  double scale_ = 0, ties_ = 0;
};

}  // namespace dpcg
