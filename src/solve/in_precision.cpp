#include "solve/in_precision.hpp"

#include <cmath>

#include "krylov/def1_cg.hpp"
#include "krylov/gcr.hpp"
#include "solve/supervisor.hpp"

namespace dpcg {

template <class Real>
InPrecision<Real>::InPrecision(Executor &exec, LinearSystem &system, const Request &request)
    : hierarchy(exec, request.standalone),
      exec_(exec),
      system_(system),
      mixed_(std::is_same_v<Real, float> && request.precision == Precision::Mixed),
      r_(exec),
      z_(exec) {}

/// CG if the operator allows it, else GCR. Its vectors stay from solve to solve.
template <class Real>
Iteration<Real> &InPrecision<Real>::choose_iteration(Lanczos &lanczos) {
  const Kind cg = hierarchy.level().is(Variant::Def1) ? Kind::Def1 : Kind::Cg;
  const Kind kind = hierarchy.a().is_symmetric() ? cg : Kind::Gcr;
  if (std::exchange(kind_, kind) != kind) iteration_.reset();
  if (iteration_) return *iteration_;
  // An operator without entries may be too noisy for its residual to replace the recurrence, so the two stay apart.
  const bool master = mixed_ && hierarchy.a().has_entries();
  if (kind == Kind::Cg) iteration_ = std::make_unique<FlexibleCg<Real>>(exec_, hierarchy, system_, master, lanczos);
  if (kind == Kind::Def1) iteration_ = std::make_unique<Def1Cg<Real>>(exec_, hierarchy, system_, master, lanczos);
  if (kind == Kind::Gcr) iteration_ = std::make_unique<Gcr<Real>>(exec_, hierarchy, system_, master);
  return *iteration_;
}

template <class Real>
KSPConvergedReason InPrecision<Real>::iterate(SolveState &state, Lanczos &lanczos) {
  return Supervisor<Real>({exec_, hierarchy.a(), hierarchy, choose_iteration(lanczos), system_, state}).run();
}

template <class Real>
void InPrecision<Real>::add_pending(Vec copy) {
  if (!iteration_->has_pending()) return;
  BorrowedVec borrowed(exec_);
  borrowed.attach(copy);
  iteration_->add_pending(borrowed.modify());
  borrowed.detach();
}

/// The scale of b is taken out, since single precision may not hold it.
template <class Real>
void InPrecision<Real>::precondition() {
  const ScaledOperator<Real> &a = hierarchy.a();
  const VectorOps<Real> vectors(exec_, a.domain().reach);
  hierarchy.prepare(false);
  a.domain().shape(r_);
  a.domain().shape(z_);
  const double size = std::is_same_v<Real, float> ? system_.residual() * std::abs(a.scale()) : 1;
  const double unit = std::isnormal(size) ? size : 1;
  vectors.narrow(r_, a.scale() / unit, system_.b.read(), a.weight());
  hierarchy.level().apply(r_, z_, r_, {});
  vectors.widen(system_.x.overwrite(), unit, z_);
}

template class InPrecision<float>;
template class InPrecision<double>;

}  // namespace dpcg
