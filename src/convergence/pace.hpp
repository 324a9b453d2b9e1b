// Tells poor convergence from good.
#pragma once

#include <algorithm>
#include <utility>

namespace dpcg {

/// Expects a norm to fall by a certain factor in each stretch of iterations.
class Pace {
 public:
  Pace(int stretch, double expected_fall) : stretch_(stretch), expected_fall_(expected_fall) {}

  /// Notes the norm of an iteration. Returns whether a stretch ends with it that has fallen short.
  bool lags(double norm) {
    // After so great a fall, rounding may be what slows it down.
    constexpr double near_rounding = 1e-6;
    if (steps_ == 0) {
      first_ = norm;
      least_ = norm;
      mark_ = norm;
    }
    least_ = std::min(least_, norm);
    if (++steps_ % stretch_ != 0) return false;
    const double before = std::exchange(mark_, least_);
    return expected_fall_ * least_ > before && least_ > near_rounding * first_;
  }

 private:
  int stretch_, steps_ = 0;
  double expected_fall_;
  double first_ = 0, least_ = 0;
  double mark_ = 0;  ///< the least norm when the stretch began
};

}  // namespace dpcg
