// When to try whether parts of a set-up can stay as they are for new values.
#pragma once

#include <utility>

#include "plan/plan.hpp"
#include "solve/back_off.hpp"

namespace dpcg {

/// That spares most of a set-up, but may cost a share of the iterations, and after a setback all of them.
class Lagging {
 public:
  void note_solve(PetscInt iterations) { iterations_ += iterations; }

  /// Call it once for each set of new values, with the plan of the last.
  bool is_worth_trying(const Plan &plan) {
    const PetscInt iterations = std::exchange(iterations_, 0);
    if (of_solves_.passes_turn()) return false;
    return plan.may_lag && iterations <= most_iterations;
  }
  /// The set-up has served for the new values.
  void note_success() { of_solves_.note_success(); }
  /// It has not.
  void note_failure() { of_solves_.note_failure(); }

  /// Call it once for each try.
  bool is_worth_refilling() { return !of_refills_.passes_turn(); }
  void note_refill(bool has_fitted) {
    if (has_fitted) {
      of_refills_.note_success();
    } else {
      of_refills_.note_failure();
    }
  }

 private:
  /// Beside so many, a set-up with kept aggregates hardly counts.
  static constexpr PetscInt most_iterations = 30;

  PetscInt iterations_ = 0;                       ///< on the present values
  BackOff of_solves_{0, 32}, of_refills_{0, 32};  ///< in sets of values
};

}  // namespace dpcg
