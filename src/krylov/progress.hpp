// Tells slow convergence from none.
#pragma once

#include <algorithm>
#include <limits>

#include "support/version.hpp"

namespace dpcg {

class Progress {
 public:
  /// Notes the norm of an iteration.
  void step(double norm) {
    rate_ = last_ > 0 ? norm / last_ : 1;
    last_ = norm;
    lowest_ = std::min(lowest_, norm);
    if (norm < mark_ / 2) mark_ = norm, idle_ = 0;
    ++idle_;
  }
  /// The norm that one more iteration like the last would give.
  double forecast() const { return last_ * std::min(rate_, 1.0); }
  /// The least norm since the last true one.
  double lowest() const { return lowest_; }
  /// The iterations since the norm last fell to half its mark.
  PetscInt idle() const { return idle_; }

  /// Notes a true residual that was due because the recurrence had run far ahead, or claimed convergence.
  void recomputed(double norm) {
    strikes_ = norm < best_ / 2 ? 0 : strikes_ + 1;
    best_ = std::min(best_, norm);
    if (norm > 2 * last_) mark_ = norm;
    lowest_ = last_ = norm;
  }
  bool disappointed() const { return strikes_ > 0; }
  /// Whether the true residual has stopped following the recurrence.
  bool at_floor() const { return strikes_ >= 4; }
  double best() const { return best_; }

 private:
  double last_ = 0, rate_ = 1, mark_ = std::numeric_limits<double>::max(), best_ = mark_, lowest_ = mark_;
  PetscInt idle_ = 0;
  int strikes_ = 0;
};

}  // namespace dpcg
