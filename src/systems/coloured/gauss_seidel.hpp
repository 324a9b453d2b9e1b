// The Neumann series on rows that are stored colour by colour.
#pragma once

#include "systems/coloured/coloured_matrix.hpp"
#include "systems/first_level.hpp"
#include "systems/local_diagonal.hpp"

namespace dpcg {

/// With c colours the series K ends after c terms, and taken colour by colour they read each entry once. M = D + L is
/// then one factor of the series, and its transpose the other, so only the sandwich can use it. L is that of the rank's
/// own block.
template <class Real>
class GaussSeidel final : public FirstLevel<Real> {
 public:
  /// The matrix must be symmetric for the calls about steps.
  explicit GaussSeidel(ColouredMatrix<Real> &matrix);

  void apply(const Real *r, Real *z) override;
  void presmooth(const Real *r, Real *z) override;
  void postsmooth(const Real *r, Real *z, const Real *w, Sums sums) override;
  void postsmooth_for_step(const Real *r, Real *z, const Real *w, bool keep_image, Sums sums) override;
  void step(CoarseStep<Real> kernel, Real *z) override;
  void step(ConjugateStep<Real> kernel, Sums sums, bool anticipate, Real *z) override;
  void refresh() override;

 private:
  using FirstLevel<Real>::exec_, FirstLevel<Real>::work_;

  void residual_of_sweep(const Real *z);
  template <Yield What>
  void sweep_backwards(const Real *r, Real *z, const Real *w, Sums sums);
  template <class KrylovStep>
  void step_and_sweep(const KrylovStep &kernel, Sums sums, Real *z);
  const Real *inverse_pivots() const;

  const ColouredMatrix<Real> &matrix_;
  std::optional<LocalDiagonal<Real>> dominant_;  ///< the pivots, unless the matrix is symmetric
  Buffer<Real> inverse_;                         ///< of the pivots, if it is
  Buffer<Real> excess_;       ///< of pivot over diagonal entry, in the rows that have entries on other ranks
  Buffer<Pair<Real>> trace_;  ///< of a backward sweep, for the step after it
};

}  // namespace dpcg
