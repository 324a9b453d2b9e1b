// The general path: a PETSc Mat as the operator, and a PETSc PC as the first level. Both stand for S = scale W A.
#pragma once

#include "exec/borrowed_vec.hpp"
#include "exec/scalars.hpp"
#include "first_level/neumann_series.hpp"

namespace dpcg {

/// A PC of this library, which can be applied without the detour through a Vec.
class NativePc {
 public:
  virtual ~NativePc() = default;
  /// Null if it cannot be applied.
  virtual Executor *ready_executor() = 0;
  /// z = M^-1 r, in the memory of that executor.
  virtual void apply_in_memory(const double *r, double *z) = 0;
};

/// Carries vectors of the executor to a PETSc operation and back.
struct Crossing {
  Crossing(Executor &executor, Mat amat);

  Executor &exec;
  Owned<Mat> matrix;
  BorrowedVec in, out;
  const Domain *domain = nullptr;
  double scale = 1;
  const double *weight = nullptr;
  bool transposed = false, removes_null_space = true;
};

template <class Real>
class ForeignOperator final : public Operator<Real> {
 public:
  explicit ForeignOperator(Crossing &crossing) : crossing_(crossing) {}
  const Domain &domain() const override { return *crossing_.domain; }
  void product(const Real *p, const Real *r, Real *w, Sums sums) override;
  void residual(const Real *r, const Real *z, Real *t) override;

 private:
  /// y = base + sign S x
  void multiply(double sign, const Real *x, const Real *base, Real *y);
  Crossing &crossing_;
};

template <class Real>
class ForeignFirstLevel final : public FirstLevel<Real> {
 public:
  /// `native` is the PC's own object, if it has one.
  ForeignFirstLevel(Crossing &crossing, PC pc, NativePc *native);

  /// Makes M positive, and with `damp` also a convergent smoother of the right size, from a few power iterations.
  void calibrate(Operator<Real> &op, bool damp);
  double factor() const { return factor_; }
  void apply(const Real *r, Real *z) override { precondition(r, nullptr, z); }
  void add(Real *t, Real *z, const Real *w, Sums sums) override;

 private:
  void precondition(const Real *r, const Real *base, Real *z);
  Crossing &crossing_;
  Owned<PC> pc_;
  NativePc *native_;
  double factor_ = 1;
};

}  // namespace dpcg
