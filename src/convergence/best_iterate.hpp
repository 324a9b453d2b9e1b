// What a failed solve falls back on.
#pragma once

#include "convergence/linear_system.hpp"

namespace dpcg {

/// Keeps the guess, and the iterate with the least residual. That is copied only once a worse one follows it, so a
/// solve whose residual falls steadily copies nothing but a guess that is not zero. All calls are collective.
class BestIterate {
 public:
  BestIterate(Executor &exec, LinearSystem &system) : exec_(exec), system_(system), guess_(exec), saved_(exec) {}

  /// The system's x is the guess, and has this residual.
  void begin(double norm);
  /// The solve is over. The next set-up can use the memory.
  void end();
  /// Null for zero.
  const double *guess() const { return zero_guess_ ? nullptr : guess_.data(); }
  /// The least residual so far, as far as it is known.
  double norm() const { return norm_; }
  double norm_of_guess() const { return guess_norm_; }
  /// Residuals up to this norm are equally good, so the latest of them wins.
  void set_target(double target) { target_ = target; }

  /// The system's x has moved on, to this residual. recall(into) must write the iterate before it.
  template <class Recall>
  void moved(double norm, Recall recall) {
    if (place_ == Place::Current && !is_as_good(norm)) {
      saved_.reserve(system_.columns());
      recall(saved_.data());
      has_saved_ = true;
      place_ = Place::Copied;
    }
    offer(norm);
  }
  /// The residual that was thought to be `estimate` is really `norm`.
  void corrected(double estimate, double norm);

  /// Takes the iterates that it keeps from the system's present arrangement to this one.
  void arrange(const Arrangement &arrangement);
  /// Divides them by the scales that the system's unknowns have just been given.
  void rescale(const double *unknowns);

  /// Puts into x whichever of x, the saved iterate and the guess has the least true residual. Returns its norm.
  double restore();
  /// Puts the guess into x. Returns the norm of its true residual.
  double restore_guess();
  /// The same, and forgets all other iterates.
  void start_again();
  /// As restore(), but then moves towards the x that it replaced, as far as lowers the residual. An outer iteration can
  /// still use such an answer, where it could not use a zero.
  double restore_and_blend();

 private:
  bool is_as_good(double norm) const { return norm <= std::max(norm_, target_); }
  void offer(double norm);
  void copy(const double *from, double *to);
  double residual_of(const double *x);

  Executor &exec_;
  LinearSystem &system_;
  Buffer<double> guess_, saved_;
  double norm_ = 0, guess_norm_ = 0, target_ = 0;
  bool zero_guess_ = true, has_saved_ = false;
  enum class Place { Current, Copied } place_ = Place::Copied;
};

}  // namespace dpcg
