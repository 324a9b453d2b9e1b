// Whether an answer is right. The correction that its true residual gives is the estimate of its error.
#pragma once

#include "solve/verifier.hpp"

namespace dpcg {

enum class Finding {
  Short,    ///< the solve must go on
  Right,    ///< the error is within the tolerance, and so is the residual
  AtFloor,  ///< the error is, and no residual in double precision can be
  Stalled,  ///< neither the error nor the residual falls any more
};

template <class Real>
class Acceptance : Attempt<Real> {
 public:
  Acceptance(const Attempt<Real> &attempt, Verifier<Real> &residual) : Attempt<Real>(attempt), residual_(residual) {}

  /// Once the criterion is known. Collective.
  void begin();
  /// Whether the recurrence, with this monitored norm, is worth a true residual.
  bool is_claimed(double monitored) const;
  /// For a true residual. It may change x, to balance it. Collective.
  Finding review();
  /// The error of x as the norm of a vector, for a true residual. Collective.
  double estimate_error();
  /// Whether x is far larger than b can explain, as when it has grown along a null vector. The estimate is blind to
  /// that part, and would look small beside it. It overwrites the residual. Collective.
  bool finds_overgrowth();

 private:
  using Attempt<Real>::a, Attempt<Real>::exec, Attempt<Real>::hierarchy, Attempt<Real>::plan;
  using Attempt<Real>::iteration, Attempt<Real>::state, Attempt<Real>::system;

  bool meets_tolerance(double monitored) const;
  bool has_true_scale() const;
  bool may_hide_errors() const;
  double amplification() const;
  double tolerated_above_floor(double error) const;
  bool is_beyond_single() const;
  void plan_round(double error, double tolerated, bool at_floor);
  bool is_balanced(double excess);
  double excess_imbalance();
  void balance_regions();

  Verifier<Real> &residual_;
  Progress progress_;
  double next_claim_ = std::numeric_limits<double>::max();  ///< the distance at which the error should be small enough
  double useful_fall_ = 0;                                  ///< of the natural norm in a round
  double last_error_ = 0;
  int unbalanced_ = 0;  ///< the iterations that have been spent on the balance alone
};

}  // namespace dpcg
