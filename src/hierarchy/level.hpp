// One level: an operator A, a first level M, and the coarse correction Q = Z E^-1 Z^T. The finest grid is one, and so
// is each nested coarse solve. With P = I - A Q, the variants combine them into a preconditioner B:
//
//   def1      B = M^-1, and the iteration works on P A
//   adef2     B = P^T M^-1 + Q
//   balanced  B = P^T M^-1 P + Q
//   sandwich  I - B A = (I - M^-T A) (I - Q A) (I - M^-1 A)
#pragma once

#include "hierarchy/coarse.hpp"
#include "spaces/space.hpp"
#include "systems/first_level.hpp"

namespace dpcg {

/// All calls that do work are collective.
template <class Real>
class Level {
 public:
  struct Parts {
    Operator<Real> *a = nullptr;
    std::unique_ptr<FirstLevel<Real>> first;
    std::unique_ptr<Space<Real>> space;  ///< null for no deflation, and then so is `coarse`
    std::unique_ptr<CoarseSolver<Real>> coarse;
    Variant variant = Variant::Auto;  ///< see Plan
    bool finest = false;
  };

  Level(Executor &exec, Parts parts);

  const Parts &parts() const { return parts_; }
  bool deflates() const { return parts_.space != nullptr; }
  bool is(Variant variant) const { return parts_.variant == variant; }
  /// See CoarseSolver. It must deflate.
  double greatest_resistance() const {
    return std::max(parts_.space->greatest_resistance(), parts_.coarse->greatest_resistance());
  }

  /// z = B r, with this rank's sum z.w, and one more that is undefined.
  void apply(const Real *r, Real *z, const Real *w, Sums sums);
  /// The first half of apply(): what a CPU can do in the same pass over memory as the update of r.
  void begin(const Real *r, Real *z);
  /// The second half.
  void finish(const Real *r, Real *z, const Real *w, Sums sums);

  // For the sandwich, with a Krylov step along z between two applications: see FirstLevel.

  /// The second half, with this rank's sums z.Az, z.r and z.w. With `keep_image`, step() may follow.
  void finish_for_step(const Real *r, Real *z, const Real *w, bool keep_image, Sums sums);
  /// Takes the step, and does the first half for its new residual.
  void step(const CoarseStep<Real> &kernel, Real *z) { parts_.first->step(kernel, z); }
  /// Without `anticipate`, only the step.
  void step(const ConjugateStep<Real> &kernel, Sums sums, bool anticipate, Real *z) {
    parts_.first->step(kernel, sums, anticipate, z);
  }

  /// z = Q r
  void coarse_only(const Real *r, Real *z);
  /// w = P w. Returns E^-1 Z^T w.
  const Real *project(Real *w);

  /// For a new level. This one is then of no more use.
  std::unique_ptr<Space<Real>> take_space() { return std::move(parts_.space); }
  /// Follows new values of the matrix, with the aggregates and patterns of all levels kept. Returns
  /// false, and is then good only for take_space(), if the values do not fit those.
  bool refresh();

 private:
  const Real *solve_coarse();
  const Real *coarse_solution(const Real *r);
  /// z += Q r
  void correct(const Real *r, Real *z);

  Executor &exec_;
  Parts parts_;
};

}  // namespace dpcg
