// When to try whether a set-up can stay as it is for new values.
#pragma once

#include <utility>

#include "plan/plan.hpp"
#include "solve/back_off.hpp"

namespace dpcg {

/// That spares a set-up, and costs a comparison and a dearer product in each iteration.
class Lagging {
 public:
  void note_solve(PetscInt iterations) { iterations_ += iterations; }

  /// Call it once for each set of new values, with the plan of the last.
  bool is_worth_trying(const Plan &plan) {
    const PetscInt iterations = std::exchange(iterations_, 0);
    if (back_off_.passes_turn()) return false;
    return plan.may_lag && iterations <= (plan.refresh == Refresh::AllLevels ? price_of_refresh : price_of_levels);
  }
  /// The set-up has served for the new values.
  void note_success() { back_off_.note_success(); }
  /// It has not.
  void note_failure() { back_off_.note_failure(); }

 private:
  /// Estimates of how many dearer products take as long as new values in all levels, and as new levels.
  static constexpr PetscInt price_of_refresh = 12, price_of_levels = 30;

  PetscInt iterations_ = 0;  ///< on the present values
  BackOff back_off_{0, 32};  ///< in sets of values
};

}  // namespace dpcg
