#include "solve/deflated_solver.hpp"

#include <cmath>

#include "exec/backend.hpp"
#include "hierarchy/names.hpp"
#include "intake/mat_rows.hpp"
#include "krylov/flexible_cg.hpp"
#include "krylov/gcr.hpp"
#include "solve/diagnosis.hpp"
#include "solve/supervisor.hpp"

namespace dpcg {
namespace {

template <class Real>
KSPConvergedReason supervised(Executor &exec, Method<Real> &method, Iteration<Real> &iteration, LinearSystem &system,
                              SolveState &state) {
  return Supervisor<Real>({exec, method, iteration, system, state}).run();
}

}  // namespace

template <class Real>
struct DeflatedSolver::Engine {
  Engine(Executor &exec, bool standalone) : method(exec, standalone), r(exec), z(exec) {}

  /// CG if the operator allows it, else GCR. Its vectors stay from solve to solve.
  Iteration<Real> &choose_iteration(Executor &exec, LinearSystem &system, bool master, Lanczos &lanczos) {
    if (iteration && uses_cg == method.is_symmetric()) return *iteration;
    iteration.reset();
    uses_cg = method.is_symmetric();
    if (uses_cg) {
      iteration = std::make_unique<FlexibleCg<Real>>(exec, method, system, master, lanczos);
    } else {
      iteration = std::make_unique<Gcr<Real>>(exec, method, system, master);
    }
    return *iteration;
  }

  /// z = B r between Vecs. The scale of r is taken out, since single precision may not hold it.
  void apply(Executor &exec, LinearSystem &vectors) {
    const Domain &domain = method.domain();
    method.prepare(false);
    domain.shape(r);
    domain.shape(z);
    const double scale = method.symmetrisation().scale;
    const double size = std::is_same_v<Real, float> ? vectors.residual() * std::abs(scale) : 1;
    const double unit = std::isnormal(size) ? size : 1;
    exec.sweep(Convert<Real, double>{{}, scale / unit, vectors.b.read(), r, method.weight()}, domain.reach);
    method.preconditioner().apply(r, z, r, {});
    exec.sweep(Convert<double, Real>{{}, unit, z, vectors.x.overwrite()}, domain.reach);
  }

  Method<Real> method;
  std::unique_ptr<Iteration<Real>> iteration;
  bool uses_cg = true;
  Buffer<Real> r, z;
};

template <class Work>
auto DeflatedSolver::with_engine(Work work) const {
  return single_ ? work(*single_) : work(*double_);
}

DeflatedSolver::DeflatedSolver(Mat matrix, bool of_transpose)
    : exec_(make_executor(matrix)), of_transpose_(of_transpose) {}

DeflatedSolver::~DeflatedSolver() = default;

void DeflatedSolver::set_up(const Request &request, Precision precision) {
  if (!system_ || !request.same_pattern || precision != precision_) {
    single_.reset();
    double_.reset();
    needs_double_ = fixed_steps_ = false;
    system_ = std::make_unique<LinearSystem>(*exec_, request.amat);
    best_ = std::make_unique<BestIterate>(*exec_, *system_);
  }
  general_ = false;
  request_ = request;
  precision_ = precision;
  build();
}

void DeflatedSolver::build() {
  // Mixed precision pays only in the fused first level, and DEF1's projections bear no rounding.
  const bool asked = precision_ == Precision::Single || (precision_ == Precision::Mixed && request_.series_order >= 0);
  try {
    if (asked && !needs_double_ && request_.variant != Variant::Def1) return set_up(single_);
  } catch (const NeedsDouble &) {
    needs_double_ = true;
  }
  single_.reset();
  set_up(double_);
}

/// Builds from nothing, in mid-solve.
void DeflatedSolver::rebuild(bool in_double) {
  system_->use(nullptr);
  single_.reset();
  double_.reset();
  needs_double_ = needs_double_ || in_double;
  request_.same_pattern = false;
  build();
}

template <class Real>
void DeflatedSolver::set_up(std::unique_ptr<Engine<Real>> &engine) {
  if (!engine) engine = std::make_unique<Engine<Real>>(*exec_, request_.standalone);
  Request request = of_transpose_ ? transposed(request_) : request_;
  request.general = general_;
  request.linear = request.linear || fixed_steps_;
  engine->method.set_up(request);
}

/// The series is the first level, since the PC is not that of the transpose.
Request DeflatedSolver::transposed(Request request) {
  const bool assembled = has_entries(request.amat);
  check(MatTranspose(assembled ? request.amat : request.pmat, MAT_INITIAL_MATRIX, transposed_pmat_.out()));
  transposed_amat_ = transposed_pmat_;
  if (!assembled) check(MatCreateTranspose(request.amat, transposed_amat_.out()));
  request.amat = transposed_amat_;
  request.pmat = transposed_pmat_;
  request.same_pattern = false;
  if (request.series_order < 0) request.series_order = 2;
  return request;
}

KSPConvergedReason DeflatedSolver::solve(Vec b, Vec x, bool zero_guess, bool transposed, ConvergenceTest &test) {
  lanczos_.clear();
  system_->attach(b, x, zero_guess, transposed);
  SolveState state{test, *best_};
  return system_->detach_after([&] {
    try {
      const KSPConvergedReason reason = pursue(state);
      if (reason < 0) leave_best(reason, state);
      return reason;
    } catch (const Refusal &refusal) {
      leave_best(refusal.reason, state);
      throw;
    }
  });
}

KSPConvergedReason DeflatedSolver::pursue(SolveState &state) {
  const auto supervise = [&](auto &engine) {
    engine.method.prepare(system_->transposed() && !of_transpose_);
    system_->use(engine.method.device_rows());
    state.level_is_noise = general_;
    if (general_) system_->ignore_null_space();
    // An operator without entries may be too noisy for its residual to replace the recurrence, so the two stay apart.
    const bool master = single_ && precision_ == Precision::Mixed && engine.method.stored_operator() != nullptr;
    auto &iteration = engine.choose_iteration(*exec_, *system_, master, lanczos_);
    const KSPConvergedReason reason = supervised(*exec_, engine.method, iteration, *system_, state);
    if (reason == KSP_DIVERGED_DTOL)
      if (const auto refusal = inconsistency(engine.method, *system_, state.criterion.limits().target))
        throw Refusal(*refusal);
    return reason;
  };
  std::optional<Refusal> cause;
  for (;;) {
    try {
      return with_engine(supervise);
    } catch (const StaleCopy &) {
      state.may_be_stale = false;
      rebuild(false);
    } catch (const NoiseMatters &noise) {
      cause = noise.inconsistency;
      general_ = true;
      rebuild(true);
    } catch (const Recalibrated &) {
      continue;
    } catch (const Setback &setback) {
      if (!remedy(setback, state, cause)) throw Refusal(cause.value_or(setback));
    }
  }
}

/// Blames what has changed unnoticed, then the system if it can be shown to be at fault, then rounding, and last the
/// noise in the row sums. Returns whether something is left to try. `cause` keeps a diagnosis that outweighs symptoms.
bool DeflatedSolver::remedy(const Setback &setback, SolveState &state, std::optional<Refusal> &cause) {
  if (std::exchange(state.may_be_stale, false)) {
    if (with_engine([&](auto &engine) { return engine.method.recalibrate(); })) return true;
    if (with_engine([&](auto &engine) { return engine.method.is_stale(system_->matrix(), system_->transposed()); })) {
      rebuild(false);
      return true;
    }
  }
  if (setback.is_diagnosis) cause = setback;
  const auto diagnose = [&](double tolerance) {
    if (!cause) cause = with_engine([&](auto &engine) { return inconsistency(engine.method, *system_, tolerance); });
  };
  const bool plain = state.test.norm_type() == KSP_NORM_UNPRECONDITIONED;
  const double target = plain ? state.criterion.limits().target : 0;
  diagnose(target > 0 ? target : best_->norm() / 10);
  // Flexible steps on the coarse levels can go astray without symmetry. Fixed ones are slower, and safe.
  const bool astray = !fixed_steps_ && !with_engine([](auto &engine) { return engine.method.is_symmetric(); });
  if (!cause && (single_ || astray || (setback.reason == KSP_DIVERGED_DTOL && !state.keep_in_range))) {
    state.keep_in_range = true;
    fixed_steps_ = fixed_steps_ || astray;
    if (single_ || astray) rebuild(true);
    return true;
  }
  const bool noisy = with_engine([](auto &engine) {
    const auto *matrix = engine.method.stored_operator();
    return matrix != nullptr && matrix->hides_noise();
  });
  // If only the scaled residual is unmet, the target says nothing about the rows that matter.
  if (best_->norm() <= target) diagnose(0);
  if (!noisy) return false;
  if (!cause) cause = setback;
  general_ = true;
  rebuild(true);
  return true;
}

/// When the iterations run out, a smoother and the methods of the literature leave their last iterate: it has the least
/// error in the norm that CG minimises, whatever its residual.
void DeflatedSolver::leave_best(KSPConvergedReason reason, SolveState &state) {
  if (state.iteration < 0) return;
  if (reason == KSP_DIVERGED_ITS) {
    const bool adaptive = with_engine([](auto &engine) { return engine.method.has_adaptive_space(); });
    if (state.iteration == 0 || state.test.norm_type() == KSP_NORM_NONE || (!adaptive && state.error_fell)) return;
  }
  system_->use(nullptr);
  const double norm = reason == KSP_DIVERGED_ITS ? best_->restore_and_blend() : best_->restore();
  if (state.test.norm_type() == KSP_NORM_UNPRECONDITIONED) state.test.amend(norm);
}

void DeflatedSolver::apply(Vec r, Vec z) {
  system_->attach(r, z, true, false);
  with_engine([&](auto &engine) { engine.apply(*exec_, *system_); });
  system_->detach();
}

void DeflatedSolver::build_solution(Vec copy) {
  check(VecCopy(system_->x.vec(), copy));
  with_engine([&](auto &engine) {
    if (!engine.iteration->has_pending()) return;
    BorrowedVec borrowed(*exec_);
    borrowed.attach(copy);
    engine.iteration->add_pending(borrowed.modify());
    borrowed.detach();
  });
}

bool DeflatedSolver::is_plain() const {
  return !general_ && with_engine([](auto &engine) { return engine.method.symmetrisation().is_plain(); });
}

std::vector<std::string> DeflatedSolver::describe() const {
  std::vector<std::string> lines = with_engine([](auto &engine) { return engine.method.describe(); });
  const Precision used = single_ ? precision_ : Precision::Double;
  lines.insert(lines.begin() + 1, text("precision: ", name_of(used, precision_names)));
  const bool cg = with_engine([](auto &engine) { return engine.method.is_symmetric(); });
  if (!request_.standalone) lines.insert(lines.begin(), cg ? "iteration: flexible CG" : "iteration: GCR");
  return lines;
}

}  // namespace dpcg
