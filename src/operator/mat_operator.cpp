#include "operator/mat_operator.hpp"

namespace dpcg {

VecPair::VecPair(Executor &exec, const ApplicationSide &side) : in(exec), out(exec) {
  Owned<Vec> right, left;
  check(MatCreateVecs(side.matrix, right.out(), left.out()));
  in.attach(right);
  out.attach(left);
  in.arrange(side.arrangement);
  in.rescale(side.unknowns);
  out.arrange(side.arrangement);
}

template <class Real>
void MatOperator<Real>::multiply(double sign, const Real *x, const Real *base, Real *y) {
  VectorOps<Real>(exec_, domain().reach).widen(vecs_.in.overwrite(), 1, x);
  const auto mat_mult = side_.transposed ? MatMultTranspose : MatMult;
  check(mat_mult(side_.matrix, vecs_.in.vec(), vecs_.out.vec_to_overwrite()));
  Convert<Real, double> back = conversion(y, sign * side_.scale, vecs_.out.read());
  back.times = side_.weight;
  back.base = base;
  exec_.sweep(back, domain().reach);
}

template <class Real>
void MatOperator<Real>::product(const Real *p, const Real *r, Real *w, Sums sums) {
  multiply(1, p, nullptr, w);
  if (sums.at != nullptr) VectorOps<Real>(exec_, domain().reach).dots(sums, p, w, r);
}

template <class Real>
void MatOperator<Real>::residual(const Real *r, const Real *z, Real *t) {
  multiply(-1, z, r, t);
}

template class MatOperator<float>;
template class MatOperator<double>;

}  // namespace dpcg
