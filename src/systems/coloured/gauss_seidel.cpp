#include "systems/coloured/gauss_seidel.hpp"

namespace dpcg {

template <class Real>
GaussSeidel<Real>::GaussSeidel(ColouredMatrix<Real> &matrix)
    : FirstLevel<Real>(matrix.executor(), matrix), matrix_(matrix), inverse_(exec_), excess_(exec_), trace_(exec_) {
  refresh();
}

/// On a definite matrix the sweeps converge with the diagonal as it is. Any other keeps the dominant one of the series.
template <class Real>
const Real *GaussSeidel<Real>::inverse_pivots() const {
  return dominant_ ? dominant_->inverse() : inverse_.data();
}

template <class Real>
void GaussSeidel<Real>::refresh() {
  if (!matrix_.symmetric()) {
    dominant_.emplace(matrix_);
    return;
  }
  inverse_.reserve(matrix_.size());
  trace_.reserve(matrix_.size());
  InversePivots<Real> own{};
  own.matrix = matrix_.rows();
  own.inverse = inverse_;
  exec_.run(own, matrix_.size());

  excess_.reserve(matrix_.boundary().rows());
  BoundaryPivots<Real> shared{};
  shared.matrix = matrix_.rows();
  shared.rows = matrix_.boundary().view();
  shared.inverse = inverse_;
  shared.excess = excess_;
  exec_.run(shared, matrix_.boundary().rows());
}

/// The first colour has no L, and so reads nothing of z.
template <class Real>
void GaussSeidel<Real>::apply(const Real *r, Real *z) {
  const Levels colours = matrix_.numbering()->levels();
  VectorOps<Real>(exec_, colours.host_start[1]).multiply(z, inverse_pivots(), r);
  LowerTerm<Real> forward{};
  forward.a = matrix_.rows();
  forward.a.inverse_diagonal = inverse_pivots();
  forward.r = r;
  forward.x = z;
  forward.y = z;
  exec_.run_levels(forward, {colours.count - 1, colours.host_start + 1, colours.start + 1}, false);
  exec_.log_flops(2 * matrix_.triangle_entries() + matrix_.size());
}

template <class Real>
void GaussSeidel<Real>::presmooth(const Real *r, Real *z) {
  apply(r, z);
  if (matrix_.symmetric()) {
    residual_of_sweep(z);
  } else {
    this->compute_residual(r, z);
  }
}

template <class Real>
void GaussSeidel<Real>::residual_of_sweep(const Real *z) {
  const Boundary<Real> &boundary = matrix_.boundary();
  if (boundary.halo()) boundary.halo()->begin(z);
  UpperResidual<Real> own{};
  own.upper = matrix_.rows().upper;
  own.z = z;
  own.t = work_;
  exec_.run(own, matrix_.size());
  exec_.log_flops(2 * matrix_.triangle_entries());
  if (!boundary.halo()) return;

  BoundaryResidual<Real> shared{};
  shared.rows = boundary.view();
  shared.ghost = boundary.halo()->end();
  shared.excess = excess_;
  shared.z = z;
  shared.t = work_;
  exec_.run(shared, boundary.rows());
}

template <class Real>
template <Yield What>
void GaussSeidel<Real>::sweep_backwards(const Real *r, Real *z, const Real *w, Sums sums) {
  const SplitRows<Real> a = matrix_.rows();
  Relax<Real, What> backward{};
  backward.lower = a.lower;
  backward.upper = a.upper;
  backward.row_sum = a.row_sum;
  backward.inverse = inverse_pivots();
  backward.rhs = matrix_.less_boundary_flux(r, z, work_);
  backward.r = r;
  backward.w = sums.at != nullptr ? w : r;
  backward.z = z;
  backward.trace = trace_;
  exec_.run_levels(backward, matrix_.numbering()->levels(), true, sums);
  exec_.log_flops(8 * matrix_.triangle_entries() + 21.0 * matrix_.size());
}

template <class Real>
void GaussSeidel<Real>::postsmooth(const Real *r, Real *z, const Real *w, Sums sums) {
  sweep_backwards<Yield::Overlap>(r, z, w, sums);
}

template <class Real>
void GaussSeidel<Real>::postsmooth_for_step(const Real *r, Real *z, const Real *w, bool keep_image, Sums sums) {
  if (keep_image) {
    sweep_backwards<Yield::Image>(r, z, w, sums);
  } else {
    sweep_backwards<Yield::Sums>(r, z, w, sums);
  }
  const Boundary<Real> &boundary = matrix_.boundary();
  if (boundary.halo()) boundary.halo()->begin(z);
  boundary.finish_flux(1, z, nullptr, sums.at, keep_image ? trace_.data() : nullptr);
}

template <class Real>
template <class KrylovStep>
void GaussSeidel<Real>::step_and_sweep(const KrylovStep &kernel, Sums sums, Real *z) {
  StepAndSweep<Real, KrylovStep> forward{};
  forward.step = kernel;
  forward.lower = matrix_.rows().lower;
  forward.inverse = inverse_;
  forward.trace = trace_;
  forward.y = z;
  exec_.run_levels(forward, matrix_.numbering()->levels(), false, sums);
  exec_.log_flops(4 * matrix_.triangle_entries() + 2.0 * matrix_.size());
}

template <class Real>
void GaussSeidel<Real>::step(CoarseStep<Real> kernel, Real *z) {
  step_and_sweep(kernel, {}, z);
  residual_of_sweep(z);
}

template <class Real>
void GaussSeidel<Real>::step(ConjugateStep<Real> kernel, Sums sums, bool anticipate, Real *z) {
  step_and_sweep(kernel, sums, z);
  if (anticipate) residual_of_sweep(z);
}

template class GaussSeidel<float>;
template class GaussSeidel<double>;

}  // namespace dpcg
