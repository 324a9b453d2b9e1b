// A PETSc Mat as an operator, through MatMult().
#pragma once

#include "exec/permuted_vec.hpp"
#include "matrix/operator.hpp"

namespace dpcg {

/// What it takes to let PETSc's objects, which know only the application's A, work for S = scale W A V.
struct ApplicationSide {
  Owned<Mat> matrix;
  Domain domain;
  Arrangement arrangement;  ///< of the rows of S
  double scale = 1;
  const double *weight = nullptr;    ///< in the executor's memory; null for ones
  const double *unknowns = nullptr;  ///< likewise
  bool transposed = false;
};

/// The argument and the result of a PETSc operation that has the shape of the matrix.
struct VecPair {
  VecPair(Executor &exec, const ApplicationSide &side);
  PermutedVec in, out;
};

template <class Real>
class MatOperator final : public Operator<Real> {
 public:
  /// It follows later changes of `side`, other than of its arrangement.
  MatOperator(Executor &exec, const ApplicationSide &side) : exec_(exec), side_(side), vecs_(exec, side) {}

  const Domain &domain() const override { return side_.domain; }
  void product(const Real *p, const Real *r, Real *w, Sums sums) override;
  void residual(const Real *r, const Real *z, Real *t) override;

 private:
  /// y = base + sign S x
  void multiply(double sign, const Real *x, const Real *base, Real *y);

  Executor &exec_;
  const ApplicationSide &side_;
  VecPair vecs_;
};

}  // namespace dpcg
