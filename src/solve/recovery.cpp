// A solve as a series of attempts, each on a safer set-up than the last.
#include "exec/backend.hpp"
#include "solve/deflated_solver.hpp"
#include "solve/diagnosis.hpp"

namespace dpcg {

KSPConvergedReason DeflatedSolver::solve(Vec b, Vec x, bool zero_guess, bool transposed, ConvergenceTest &test) {
  lanczos_.clear();
  system_->attach(b, x, zero_guess, transposed, test.plain_norm_type());
  SolveState state{test, *best_};
  return system_->detach_after([&] {
    try {
      const KSPConvergedReason reason = attempt_until_done(state);
      if (reason < 0) leave_best(reason, state);
      wear_.note_solve(static_cast<double>(state.iteration), best_->norm_of_guess(), best_->norm());
      best_->end();
      require_memory(*exec_, system_->comm());
      return reason;
    } catch (const Refusal &refusal) {
      leave_best(refusal.reason, state);
      throw;
    }
  });
}

KSPConvergedReason DeflatedSolver::attempt_until_done(SolveState &state) {
  for (;;) {
    try {
      return attempt(state);
    } catch (const StaleCopy &) {
      state.may_be_stale = false;
      rebuild(false);
    } catch (const NoiseMatters &noise) {
      state.cause = noise.inconsistency;
      general_ = true;
      rebuild(true);
    } catch (const TooSlow &slow) {
      if (drop_worn_aggregates()) continue;
      strength_ = slow.strength;
      rebuild(false);
    } catch (const Recalibrated &) {
      continue;
    } catch (const Setback &setback) {
      if (!recover(setback, state)) throw Refusal(state.cause.value_or(setback));
    }
  }
}

KSPConvergedReason DeflatedSolver::attempt(SolveState &state) {
  const KSPConvergedReason reason = in_precision([&](auto &solver) {
    solver.hierarchy.prepare(system_->transposed() && !of_transpose_);
    const bool has_copy = !exec_->on_host() && solver.hierarchy.a().has_entries();
    system_->use(has_copy ? device_rows_.get() : nullptr, copy_is_current_);
    state.level_is_noise = general_;
    if (general_) system_->ignore_null_space();
    return solver.iterate(state, lanczos_);
  });
  if (reason != KSP_DIVERGED_DTOL) return reason;
  if (state.may_be_stale && in_precision([&](auto &solver) { return is_stale(solver.hierarchy.a(), *system_); }))
    throw StaleCopy();
  if (const std::optional<Refusal> refusal = find_inconsistency(state.criterion.limits().target))
    throw Refusal(*refusal);
  return reason;
}

/// Those that were kept on request may not fit the values at all, and their failure teaches nothing about the system.
/// Returns whether there were any.
bool DeflatedSolver::drop_worn_aggregates() {
  if (request_.keeping != Keeping::Always || !has_kept_aggregates()) return false;
  wear_.give_up();
  rebuild(false);
  return true;
}

/// Returns whether the matrix or the PC had changed.
bool DeflatedSolver::follow_unnoticed_change() {
  if (in_precision([](auto &solver) { return solver.hierarchy.recalibrate(); })) return true;
  if (!in_precision([&](auto &solver) { return is_stale(solver.hierarchy.a(), *system_); })) return false;
  rebuild(false);
  return true;
}

std::optional<Refusal> DeflatedSolver::find_inconsistency(double tolerance) {
  return in_precision([&](auto &solver) { return inconsistency(solver.hierarchy.a(), *system_, tolerance); });
}

void DeflatedSolver::require_consistent(Vec b, Vec x, double tolerance) {
  system_->attach(b, x, false, false);
  const std::optional<Refusal> refusal = system_->detach_after([&] { return find_inconsistency(tolerance); });
  if (refusal) throw Refusal(*refusal);
}

Symptoms DeflatedSolver::symptoms(const Setback &setback, const SolveState &state) const {
  Symptoms result;
  result.reason = setback.reason;
  result.is_diagnosed = state.cause.has_value();
  result.is_single = single_ != nullptr;
  result.is_symmetric = in_precision([](auto &solver) { return solver.hierarchy.a().is_symmetric(); });
  result.hides_noise = in_precision([](auto &solver) { return solver.hierarchy.a().hides_noise(); });
  result.has_fixed_steps = fixed_steps_;
  result.keeps_in_range = state.keep_in_range;
  return result;
}

/// Blames what has changed unnoticed or is worn, then the system if it can be shown to be at fault, and then the
/// set-up. Returns whether something is left to try.
bool DeflatedSolver::recover(const Setback &setback, SolveState &state) {
  if (std::exchange(state.may_be_stale, false) && follow_unnoticed_change()) return true;
  if (drop_worn_aggregates()) return true;
  const double target = state.plain_target();
  if (setback.is_diagnosis) state.cause = setback;
  if (!state.cause) state.cause = find_inconsistency(target > 0 ? target : best_->norm() / 10);

  const Remedy remedy = choose_remedy(symptoms(setback, state));
  if (remedy <= Remedy::FixedSteps) {
    state.keep_in_range = true;
    if (remedy == Remedy::FixedSteps) fixed_steps_ = true;
    if (remedy >= Remedy::DoublePrecision) rebuild(true);
    return true;
  }
  // If only the scaled residual is unmet, the target says nothing about the rows that matter.
  if (!state.cause && best_->norm() <= target) state.cause = find_inconsistency(0);
  if (remedy == Remedy::None) return false;
  if (!state.cause) state.cause = setback;
  general_ = true;
  rebuild(true);
  return true;
}

/// When the iterations run out, a smoother and the methods of the literature leave their last iterate: it has the least
/// error in the norm that CG minimises, whatever its residual.
void DeflatedSolver::leave_best(KSPConvergedReason reason, SolveState &state) {
  if (state.iteration < 0) return;
  if (reason == KSP_DIVERGED_ITS) {
    const bool adaptive = in_precision([](auto &solver) { return solver.hierarchy.has_adaptive_space(); });
    if (state.iteration == 0 || state.test.norm_type() == KSP_NORM_NONE || (!adaptive && state.error_fell)) return;
  }
  system_->use(nullptr);
  const double norm = reason == KSP_DIVERGED_ITS ? best_->restore_and_blend() : best_->restore();
  if (state.tests_plain_norm()) state.test.amend(norm);
}

}  // namespace dpcg
