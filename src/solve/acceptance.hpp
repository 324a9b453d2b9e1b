// Whether an answer that satisfies PETSc's test is right: see Criterion.
#pragma once

#include <optional>

#include "solve/verifier.hpp"

namespace dpcg {

template <class Real>
class Acceptance : Attempt<Real> {
 public:
  Acceptance(const Attempt<Real> &attempt, Verifier<Real> &residual) : Attempt<Real>(attempt), residual_(residual) {}

  /// Whether the recurrence, with this monitored norm, says that the solve is over.
  bool is_claimed(double monitored) const;
  /// For a true residual that satisfies PETSc's test. It may change x, to balance it. Collective.
  bool is_right();

 private:
  using Attempt<Real>::a, Attempt<Real>::exec, Attempt<Real>::hierarchy;
  using Attempt<Real>::iteration, Attempt<Real>::state, Attempt<Real>::system;

  /// A claim that has failed by its error, which is a multiple of the tolerated one.
  struct Doubt {
    double distance, error;
  };

  double rounding_of_solution() const;
  bool is_at_rounding() const;
  bool is_beyond_help() const;
  double excess_imbalance();
  bool has_small_error();
  double fall_to_mend(double error) const;
  double error_by_residual(double step);
  double smooth_error(double step);
  void balance_regions();

  Verifier<Real> &residual_;
  double next_claim_ = std::numeric_limits<double>::max();  ///< the distance at which the error should be small enough
  std::optional<Doubt> last_doubt_;
  int unbalanced_ = 0;  ///< the iterations that have been spent on the balance alone
};

}  // namespace dpcg
