// Runs an iteration on the application's system, and decides when it is over.
//
// The true residual is recomputed in double from the application's matrix before any claim of convergence, and
// whenever the recurrence has fallen as far as its precision can be trusted.
#pragma once

#include "krylov/best_iterate.hpp"
#include "krylov/iteration.hpp"
#include "krylov/progress.hpp"

namespace dpcg {

/// What a solve carries along when it goes on with another set-up.
struct Course {
  Judge &judge;
  BestIterate &best;
  PetscInt iteration = -1;  ///< the last that was tested
  Criterion criterion;
  bool may_be_stale = true;     ///< the stored matrix has not been compared with the application's yet
  bool error_fell = true;       ///< as far as the natural norm tells, the last iterate is better than the guess
  bool level_is_noise = false;  ///< only the noise in the row sums fixes the level of x, so its error means nothing
  bool keep_in_range = false;   ///< rounding has driven the iteration out of the range of a singular matrix
};

/// The iteration cannot go on. Another set-up may do better; if none is left, this is the cause.
struct Setback : Refusal {
  explicit Setback(const Refusal &refusal, bool of_any_precision = false)
      : Refusal(refusal), in_any_precision(of_any_precision) {}
  bool in_any_precision;
};

/// The stored copy of the matrix is not the application's matrix any more.
struct StaleCopy : std::exception {};

/// The row sums that were taken for noise keep the residual above the tolerance.
struct NoiseMatters : std::exception {};

/// Another PC or an operator without entries has changed unnoticed, and the method has adapted to that.
struct Recalibrated : std::exception {};

/// All calls are collective.
template <class Real>
class Supervisor {
 public:
  Supervisor(Executor &exec, Method<Real> &method, Iteration<Real> &iteration, System &system, Course &course);

  /// Begins the course, or goes on with it. Throws the four above, or a Refusal for input that is not finite.
  KSPConvergedReason run();

 private:
  KSPConvergedReason begin();
  void rescale_guess();
  void resume();
  void start();
  void take_step();
  bool has_run_away() const;
  KSPConvergedReason judge_step();
  void watch_for_stalls();
  void watch_noise();

  void load(double norm);
  void verify(bool counts);
  void confirm();
  bool is_lost_in_noise(double norm);
  bool needs_verifying() const;
  double monitored_norm();

  bool claims_convergence(double monitored);
  bool is_right();
  bool is_at_rounding() const;
  void balance_regions();
  double error_estimate();

  double distance() const { return course_.criterion.distance(norms_); }
  double trusted_fall() const;
  [[noreturn]] void give_up(KSPConvergedReason reason, const std::string &cause);

  Executor &exec_;
  Method<Real> &method_;
  Iteration<Real> &iteration_;
  System &system_;
  Course &course_;
  Judge &judge_;

  Progress progress_;
  Norms norms_;      ///< of the present residual
  Audit last_true_;  ///< of the last true one
  double natural_ = 0, first_natural_ = 0, least_natural_ = 0;
  double next_claim_ = std::numeric_limits<double>::max();  ///< the distance at which the error should be small enough
  int unbalanced_ = 0;      ///< the iterations that have been spent on the balance alone
  bool verified_ = true;    ///< whether `norms_` are true
  bool surprised_ = false;  ///< whether the last true residual was well above the recurrence
  bool always_verify_ = false, diagnosed_ = false;
};

}  // namespace dpcg
