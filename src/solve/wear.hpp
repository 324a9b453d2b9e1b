// When aggregates that are kept for new values have cost more than new ones would.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "solve/back_off.hpp"

namespace dpcg {

/// Counts the iterations that solves have lost against the best rate that the aggregates have shown.
class Wear {
 public:
  void note_solve(double iterations, double first_norm, double last_norm) {
    const double digits = std::log10(first_norm / last_norm);
    if (!std::isfinite(digits)) return;
    iterations_ += iterations;
    digits_ += std::max(digits, 0.0);
  }

  /// Call it before each set-up for new values. Returns whether that may keep the aggregates.
  bool bears_another_use() {
    const double iterations = std::exchange(iterations_, 0);
    const double digits = std::exchange(digits_, 0);
    if (digits > 0) least_per_digit_ = std::min(least_per_digit_, iterations / digits);
    const double due = digits > 0 ? least_per_digit_ * digits : 0;
    const double loss = std::max(iterations - noise * due, least_loss);
    lost_ += loss;
    if (loss > price && is_kept_) give_up();
    if (back_off_.passes_turn()) return false;
    if (lost_ < price) return true;
    back_off_.note_success();
    return false;
  }
  /// Call it after each set-up.
  void note_set_up(bool has_kept_aggregates) {
    is_kept_ = has_kept_aggregates;
    if (is_kept_) return;
    lost_ = 0;
    least_per_digit_ = std::numeric_limits<double>::infinity();
  }
  /// Keeping them has gone badly, and is not to be tried for a while: the longer, the more often that has happened
  /// since they last wore out gently.
  void give_up() { back_off_.note_failure(); }

 private:
  /// New aggregates, with the patterns of all levels, take as long as so many iterations.
  static constexpr double price = 10;
  /// Rates differ by this factor for no reason.
  static constexpr double noise = 1.05;
  /// Aggregates that have never been good show no loss, and must go too.
  static constexpr double least_loss = 0.25;

  double iterations_ = 0, digits_ = 0;  ///< since the last set-up
  double least_per_digit_ = std::numeric_limits<double>::infinity();
  double lost_ = 0;
  BackOff back_off_{10, 320};  ///< in set-ups
  bool is_kept_ = false;
};

}  // namespace dpcg
