// Gauss-Seidel on rows that are stored line by line.
#pragma once

#include "systems/coloured/coloured_matrix.hpp"
#include "systems/first_level.hpp"

namespace dpcg {

/// As GaussSeidel, but D has the tridiagonal block of each line. What it leaves is smooth along the lines, however much
/// stiffer they are than the couplings across them.
template <class Real>
class LineGaussSeidel final : public FirstLevel<Real> {
 public:
  explicit LineGaussSeidel(ColouredMatrix<Real> &matrix);

  void apply(const Real *r, Real *z) override;
  void postsmooth(const Real *r, Real *z, const Real *w, Sums sums) override;
  void refresh() override;

 private:
  using FirstLevel<Real>::exec_, FirstLevel<Real>::work_;

  template <class Kernel>
  void run_colour(const Kernel &kernel, int colour);
  template <bool Add>
  void solve_lines(int colour, Index runs, Real *y, Real *z);
  Index runs_of(int colour) const { return numbering_.first_run[colour + 1] - numbering_.first_run[colour]; }
  bool has_lines(int colour) const { return colour >= numbering_.single_colours; }

  const ColouredMatrix<Real> &matrix_;
  const Numbering &numbering_;
  Buffer<Real> inverse_;  ///< of the pivots
};

}  // namespace dpcg
