#include "first_level/gauss_seidel.hpp"

#include "support/log.hpp"

namespace dpcg {

template <class Real>
GaussSeidel<Real>::GaussSeidel(const SplitMatrix<Real> &matrix)
    : matrix_(matrix), exec_(matrix.executor()), inverse_(exec_), excess_(exec_) {
  refresh();
}

/// On a definite matrix the sweeps converge with the diagonal as it is. Any other keeps the dominant one of the series.
template <class Real>
const Real *GaussSeidel<Real>::inverse_pivots() const {
  return matrix_.symmetric() ? inverse_.data() : matrix_.rows().inverse_diagonal;
}

template <class Real>
void GaussSeidel<Real>::refresh() {
  if (!matrix_.symmetric()) return;
  inverse_.reserve(matrix_.size());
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
  log_flops(2 * matrix_.triangle_entries() + matrix_.size());
}

template <class Real>
void GaussSeidel<Real>::presmooth(Operator<Real> &a, const Real *r, Real *z, Real *t) {
  apply(r, z);
  if (!matrix_.symmetric()) {
    a.residual(r, z, t);
    return;
  }
  const Boundary<Real> &boundary = matrix_.boundary();
  if (boundary.halo()) boundary.halo()->begin(z);
  UpperResidual<Real> own{};
  own.upper = matrix_.rows().upper;
  own.z = z;
  own.t = t;
  exec_.run(own, matrix_.size());
  log_flops(2 * matrix_.triangle_entries());
  if (!boundary.halo()) return;

  BoundaryResidual<Real> shared{};
  shared.rows = boundary.view();
  shared.ghost = boundary.halo()->end();
  shared.excess = excess_;
  shared.z = z;
  shared.t = t;
  exec_.run(shared, boundary.rows());
}

/// The right-hand side of a backward sweep: r less the flux from other ranks, in t if there are any.
template <class Real>
const Real *GaussSeidel<Real>::less_boundary_flux(const Real *r, const Real *z, Real *t) const {
  Halo *halo = matrix_.boundary().halo();
  if (halo == nullptr) return r;
  halo->begin(z);
  matrix_.vectors().copy(t, r);
  matrix_.boundary().finish_flux(-1, z, t, nullptr);
  return t;
}

template <class Real>
void GaussSeidel<Real>::postsmooth(Operator<Real> & /*a*/, const Real *r, Real *z, Real *t, const Real *w, Sums sums) {
  Relax<Real> backward{};
  backward.matrix = matrix_.rows();
  backward.inverse = inverse_pivots();
  backward.r = less_boundary_flux(r, z, t);
  backward.w = sums.at != nullptr ? w : r;
  backward.z = z;
  exec_.run_levels(backward, matrix_.numbering()->levels(), true, sums);
  log_flops(6 * matrix_.triangle_entries() + 6.0 * matrix_.size());
}

template <class Real>
template <bool Keep>
void GaussSeidel<Real>::relax_for_step(const Real *r, Real *z, Real *t, const Real *w, Real *image, Sums sums) {
  const SplitRows<Real> a = matrix_.rows();
  RelaxForStep<Real, Keep> backward{};
  backward.lower = a.lower;
  backward.upper = a.upper;
  backward.row_sum = a.row_sum;
  backward.inverse = inverse_pivots();
  backward.rhs = less_boundary_flux(r, z, t);
  backward.r = r;
  backward.w = w;
  backward.z = z;
  backward.change = t;
  backward.image = image;
  exec_.run_levels(backward, matrix_.numbering()->levels(), true, sums);
  log_flops(8 * matrix_.triangle_entries() + 21.0 * matrix_.size());
}

/// The sweep gives the sums, and one more triangle the image.
template <class Real>
void GaussSeidel<Real>::postsmooth_for_step(Operator<Real> &a, const Real *r, Real *z, Real *t, const Real *w,
                                            Real *image, Sums sums) {
  if (!matrix_.symmetric()) {
    FirstLevel<Real>::postsmooth_for_step(a, r, z, t, w, image, sums);
    return;
  }
  if (image != nullptr) {
    relax_for_step<true>(r, z, t, w, image, sums);
  } else {
    relax_for_step<false>(r, z, t, w, nullptr, sums);
  }
  const Boundary<Real> &boundary = matrix_.boundary();
  if (boundary.halo()) boundary.halo()->begin(z);
  if (image != nullptr) {
    CompleteImage<Real> own{};
    own.lower = matrix_.rows().lower;
    own.change = t;
    own.image = image;
    exec_.run(own, matrix_.size());
    log_flops(2 * matrix_.triangle_entries());
  }
  boundary.finish_flux(1, z, image != nullptr ? image : t, sums.at);
}

template class GaussSeidel<float>;
template class GaussSeidel<double>;

}  // namespace dpcg
