// A matrix with a few constraint rows, split into a diffusion matrix K and a dense border:
//
//   | K    U | |x|   |f|
//   | V^T  C | |y| = |g|
//
// What the constraints leave is mostly singular, since that is what they are for. So K ties a row of each sealed region
// to the ground, and a further unknown of the border takes that tie away again.
#pragma once

#include <vector>

#include "support/communicator.hpp"
#include "support/owned.hpp"

namespace dpcg {

/// The rows that have no diagonal entry, on all ranks. None unless they are few, and all are dense. Collective.
std::vector<PetscInt> find_constraints(Mat matrix);

/// All calls are collective. Small vectors are whole on each rank; the multipliers come first in them.
class Border {
 public:
  Border(Mat matrix, std::vector<PetscInt> constraints, bool transposed);

  std::size_t size() const { return constraints_.size() + tied_rows_.size(); }
  std::size_t constraints() const { return constraints_.size(); }
  bool is_tie(std::size_t k) const { return k >= constraints_.size(); }
  Mat interior() const { return interior_; }
  Vec column(std::size_t k) const { return column_[k]; }
  /// V^T x + C y
  std::vector<double> rows_times(Vec x, const std::vector<double> &y) const;

  /// Copies the entries of the interior to `part`, and returns those of the border, with zeros for the ties.
  std::vector<double> split(Vec whole, Vec part) const;
  /// The same for unknowns. That of a tie is the unknown of its row.
  std::vector<double> split_unknowns(Vec whole, Vec part) const;
  void join(Vec part, const std::vector<double> &y, Vec whole) const;

 private:
  void take_constraints(Mat aij);
  void tie_rows();
  std::vector<PetscInt> choose_tied_rows() const;

  std::vector<PetscInt> constraints_, tied_rows_;
  Owned<IS> other_rows_;
  Owned<Mat> interior_;
  std::vector<Owned<Vec>> column_, row_;
  std::vector<std::vector<double>> corner_;  ///< column by column
};

}  // namespace dpcg
