// What is known about the residual: what the recurrence says, and how far that can be trusted.
//
// The true residual is recomputed in double from the application's matrix before any claim of convergence, and
// whenever the recurrence has fallen as far as its precision allows.
#pragma once

#include "convergence/progress.hpp"
#include "solve/solve_state.hpp"

namespace dpcg {

/// All calls that are not const are collective.
template <class Real>
class Verifier : Attempt<Real> {
 public:
  explicit Verifier(const Attempt<Real> &attempt) : Attempt<Real>(attempt) {}

  /// Gives the iteration the system's r, which has this norm.
  void load(double norm);
  /// Notes what the recurrence says after a step.
  void follow(const Norms &norms);
  /// Completes x and replaces the recurrence by the true residual. If it `counts`, a residual that has not fallen is a
  /// sign of the floor; otherwise only if the recurrence has promised more. Throws a StaleCopy.
  void verify(bool counts);
  /// A device takes the true residual from a copy of the matrix too, so the last word is the application's own. Throws
  /// a StaleCopy.
  void confirm();

  /// Whether the recurrence has run as far as it can be trusted.
  bool is_due() const;
  /// Whether it has come near the rounding of the last true residual.
  bool is_spent() const;
  /// Whether norms() are true.
  bool verified() const { return verified_; }
  /// Whether they are, and well above the recurrence.
  bool surprised() const { return verified_ && surprised_; }
  const Norms &norms() const { return norms_; }
  double distance() const { return state.criterion.distance(norms_); }
  const Audit &last_true() const { return last_true_; }
  /// The norm of the kind that the KSP reports.
  double monitored_norm();

  Progress progress;

 private:
  using Attempt<Real>::a, Attempt<Real>::exec, Attempt<Real>::hierarchy;
  using Attempt<Real>::iteration, Attempt<Real>::state, Attempt<Real>::system;

  bool is_lost_in_noise(double norm);
  double trusted_fall() const;
  bool needs_replacement() const;

  Norms norms_;
  Audit last_true_;
  bool verified_ = true, surprised_ = false;
};

}  // namespace dpcg
