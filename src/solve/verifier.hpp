// What is known about the residual: what the recurrence says, and how far that can be trusted.
//
// The true residual is recomputed from the application's matrix before any claim of convergence, and whenever the
// recurrence has fallen as far as its precision allows. That ends a round of iterative refinement.
#pragma once

#include "convergence/progress.hpp"
#include "solve/solve_state.hpp"

namespace dpcg {

/// Up to so many roundings of x, a residual or an error is the work of rounding.
constexpr double roundings = 100;

/// All calls that are not const are collective.
template <class Real>
class Verifier : Attempt<Real> {
 public:
  explicit Verifier(const Attempt<Real> &attempt) : Attempt<Real>(attempt) {}

  /// Gives the iteration the system's r, which has this norm.
  void load(double norm);
  /// Notes what the recurrence says after a step.
  void follow(const Norms &norms);
  /// Completes x and replaces the recurrence by the true residual.
  void verify();
  /// From now on, true residuals are computed with compensation if their rounding could move x by a share of the
  /// tolerance. Returns whether that is new.
  bool heed_rounding();
  /// Now and before each true residual, x gets the mean of the guess in each sealed region. The iteration keeps its
  /// residual in the range.
  void keep_levels();
  /// Whether the stored matrix has turned out not to be the application's.
  bool has_found_change() const { return has_found_change_; }
  /// A device takes the true residual from a copy of the matrix too, so the last word is the application's own.
  void confirm();

  /// Whether the recurrence has run as far as it can be trusted.
  bool is_due() const;
  /// Whether it diverges.
  bool has_run_away() const;
  /// Whether it has come near the rounding of the last true residual.
  bool is_spent() const;
  /// Whether norms() are true.
  bool verified() const { return verified_; }
  /// Whether the last true residual was well above the recurrence, or above a target that the recurrence had met.
  bool disappointed() const { return disappointed_; }
  /// Whether any has been, on this set-up.
  bool has_parted() const { return has_parted_; }
  /// Whether true residuals have stopped falling.
  bool is_stuck() const { return progress_.is_idle(); }
  /// Whether the last one is about what the rounding of x causes.
  bool is_at_floor();
  /// Whether that rounding is clearly above the target.
  bool is_out_of_reach();
  const Norms &norms() const { return norms_; }
  double distance() const { return state.criterion.distance(norms_); }
  /// The distance after one more step like the last.
  double forecast() const { return distance() * std::min(distance() / state.criterion.distance(earlier_), 1.0); }
  const Audit &last_true() const { return last_true_; }
  /// The norm of the kind that the KSP reports.
  double monitored_norm();

 private:
  using Attempt<Real>::a, Attempt<Real>::exec, Attempt<Real>::hierarchy, Attempt<Real>::plan;
  using Attempt<Real>::iteration, Attempt<Real>::state, Attempt<Real>::system;

  void restore_levels();
  bool is_lost_in_noise(double norm);
  bool needs_replacement() const;

  std::shared_ptr<const FloatingRegions> regions_;  ///< whose levels are kept
  Norms norms_, earlier_;
  Audit last_true_;
  Progress progress_;
  double lowest_ = 0, highest_ = 0;  ///< the distances of the recurrence in this round
  bool verified_ = true, disappointed_ = false, has_parted_ = false, has_found_change_ = false;
};

}  // namespace dpcg
