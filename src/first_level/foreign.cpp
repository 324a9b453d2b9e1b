#include "first_level/foreign.hpp"

#include <cmath>

#include "intake/probes.hpp"

namespace dpcg {

Crossing::Crossing(Executor &executor, Mat amat)
    : exec(executor), matrix(Owned<Mat>::share(amat)), in(executor), out(executor) {
  Owned<Vec> right, left;
  check(MatCreateVecs(matrix, right.out(), left.out()));
  in.attach(right);
  out.attach(left);
}

template <class Real>
void ForeignOperator<Real>::multiply(double sign, const Real *x, const Real *base, Real *y) {
  Crossing &c = crossing_;
  c.exec.sweep(Convert<double, Real>{{}, 1, x, c.in.overwrite()}, domain().reach);
  check((c.transposed ? MatMultTranspose : MatMult)(c.matrix, c.in.vec(), c.out.vec_to_overwrite()));
  c.exec.sweep(Convert<Real, double>{{}, sign * c.scale, c.out.read(), y, c.weight, nullptr, base}, domain().reach);
}

template <class Real>
void ForeignOperator<Real>::product(const Real *p, const Real *r, Real *w, Sums sums) {
  multiply(1, p, nullptr, w);
  if (sums.at != nullptr) crossing_.exec.sweep(Dots<Real>{{}, p, w, r}, domain().reach, sums);
}

template <class Real>
void ForeignOperator<Real>::residual(const Real *r, const Real *z, Real *t) {
  multiply(-1, z, r, t);
}

template <class Real>
ForeignFirstLevel<Real>::ForeignFirstLevel(Crossing &crossing, PC pc, NativePc *native)
    : crossing_(crossing), pc_(Owned<PC>::share(pc)), native_(native) {}

template <class Real>
void ForeignFirstLevel<Real>::precondition(const Real *r, const Real *base, Real *z) {
  Crossing &c = crossing_;
  const Reach &reach = c.domain->reach;
  c.exec.sweep(Convert<double, Real>{{}, 1 / c.scale, r, c.in.overwrite(), nullptr, c.weight}, reach);
  const Executor *other = native_ != nullptr && !c.transposed ? native_->ready_executor() : nullptr;
  if (other != nullptr && other->on_host() == c.exec.on_host()) {
    c.exec.flush();
    native_->apply_in_memory(c.in.read(), c.out.overwrite());
  } else {
    check((c.transposed ? PCApplyTranspose : PCApply)(pc_, c.in.vec(), c.out.vec_to_overwrite()));
  }
  // As in any KSP. A factorisation of a singular matrix gives a huge multiple of its null vector.
  MatNullSpace null = nullptr;
  check((c.transposed ? MatGetTransposeNullSpace : MatGetNullSpace)(c.matrix, &null));
  if (null != nullptr && c.removes_null_space && (native_ == nullptr || c.out.in_place()))
    check(MatNullSpaceRemove(null, c.out.vec_to_modify()));
  c.exec.sweep(Convert<Real, double>{{}, factor_, c.out.read(), z, nullptr, nullptr, base}, reach);
}

template <class Real>
void ForeignFirstLevel<Real>::add(Real *t, Real *z, const Real *w, Sums sums) {
  precondition(t, z, z);
  if (sums.at != nullptr) crossing_.exec.sweep(Dots<Real>{{}, z, w, w}, crossing_.domain->reach, sums);
}

template <class Real>
void ForeignFirstLevel<Real>::calibrate(Operator<Real> &op, bool damp) {
  // Ten steps come within a quarter of the largest eigenvalue, which leaves the damped one below 2.
  constexpr int steps = 10;
  constexpr double damped_eigenvalue = 1.4, least_undamped = 0.7;
  const Domain &domain = op.domain();
  Executor &exec = crossing_.exec;
  const Scalars scalars(exec, domain.layout.comm());
  Buffer<Real> r(exec), z(exec), w(exec);
  domain.shape(r);
  domain.shape(w);
  randomise(domain, 1, z);
  op.product(z, z, r, {});

  factor_ = 1;
  double eigenvalue = 0;
  for (int step = 0; step < (damp ? steps : 1); ++step) {
    apply(r, z);
    op.product(z, r, w, scalars.into(0));
    const Scalars::Values sums = scalars.read(0, 2);
    eigenvalue = sums[0] / sums[1];
    if (!std::isnormal(eigenvalue)) return;
    exec.sweep(Combine<Real>{{}, {1 / eigenvalue}, w, {0}, w, r}, domain.reach);
  }
  const double size = std::abs(eigenvalue);
  const bool rescale = damp && (size < least_undamped || size > damped_eigenvalue);
  factor_ = std::copysign(rescale ? damped_eigenvalue / size : 1, eigenvalue);
}

template class ForeignOperator<float>;
template class ForeignOperator<double>;
template class ForeignFirstLevel<float>;
template class ForeignFirstLevel<double>;

}  // namespace dpcg
