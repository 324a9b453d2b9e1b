#include "solve/in_precision.hpp"

#include <cmath>

#include "krylov/cg.hpp"
#include "krylov/classic_cg.hpp"
#include "krylov/def1_cg.hpp"
#include "krylov/gcr.hpp"
#include "solve/supervisor.hpp"

namespace dpcg {

template <class Real>
InPrecision<Real>::InPrecision(Executor &exec, LinearSystem &system, bool standalone)
    : hierarchy(exec, standalone), exec_(exec), system_(system), r_(exec), z_(exec) {}

template <class Real>
BandedMatrix<Real> &InPrecision<Real>::bands() {
  iteration_.reset();
  return hierarchy.a().finest().bands();
}

template <class Real>
void InPrecision<Real>::store(Premises premises, std::optional<Intake> intake) {
  iteration_.reset();
  hierarchy.store(std::move(premises), std::move(intake));
}

/// Its vectors stay from solve to solve.
template <class Real>
Iteration<Real> &InPrecision<Real>::iteration(Lanczos &lanczos) {
  const IterationKind kind = hierarchy.plan().iteration;
  if (std::exchange(kind_, kind) == kind && iteration_) return *iteration_;
  iteration_.reset();
  if (kind == IterationKind::Cg) {
    iteration_ = std::make_unique<Cg<Real>>(exec_, hierarchy, system_, lanczos);
  } else if (kind == IterationKind::ClassicCg) {
    iteration_ = std::make_unique<ClassicCg<Real>>(exec_, hierarchy, system_, lanczos);
  } else if (kind == IterationKind::Def1) {
    iteration_ = std::make_unique<Def1Cg<Real>>(exec_, hierarchy, system_, lanczos);
  } else {
    iteration_ = std::make_unique<Gcr<Real>>(exec_, hierarchy, system_);
  }
  return *iteration_;
}

template <class Real>
Outcome InPrecision<Real>::iterate(SolveState &state) {
  return Supervisor<Real>({exec_, hierarchy.a(), hierarchy, iteration(state.lanczos), system_, state}).run();
}

template <class Real>
void InPrecision<Real>::estimate_error(SolveState &state) {
  const Attempt<Real> attempt{exec_, hierarchy.a(), hierarchy, iteration(state.lanczos), system_, state};
  Verifier<Real> residual(attempt);
  attempt.iteration.begin();
  system_.compensate();
  const double norm = system_.residual();
  state.error = norm;
  if (!std::isnormal(norm)) return;
  residual.load(norm);
  Acceptance<Real>(attempt, residual).estimate_error();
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
  vectors.widen(system_.x().overwrite(), unit, z_);
}

template class InPrecision<float>;
template class InPrecision<double>;

}  // namespace dpcg
