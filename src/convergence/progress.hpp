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
    rate_ = last_ > 0 ? std::min(norm / last_, 1.0) : 1;
    last_ = norm;
    lowest_ = std::min(lowest_, norm);
    highest_ = std::max(highest_, norm);
    if (norm < mark_ / 2) {
      mark_ = norm;
      idle_ = 0;
    }
    ++idle_;
  }
  /// The share of the norm that the last iteration left, and at most one.
  double rate() const { return rate_; }
  /// The norm that one more iteration like the last would give.
  double forecast() const { return last_ * rate_; }
  /// The least norm since the last true one.
  double lowest() const { return lowest_; }
  /// The greatest.
  double highest() const { return highest_; }
  /// The iterations since the norm last fell to half its mark.
  PetscInt idle() const { return idle_; }

  /// Notes a true residual. If it `counts`, it is a strike unless it has halved. `other` is
  /// the residual in a second norm, in which progress counts as well.
  void recomputed(double norm, double other, bool counts) {
    const bool gained = norm < best_ / 2 || other < best_other_ / 2;
    if (gained) strikes_ = 0;
    if (!gained && counts) ++strikes_;
    if (gained || counts) {
      best_ = std::min(best_, norm);
      best_other_ = std::min(best_other_, other);
    }
    if (norm > 2 * last_) mark_ = norm;
    lowest_ = norm;
    highest_ = norm;
    last_ = norm;
  }
  bool disappointed() const { return strikes_ > 0; }
  /// Whether the true residual has stopped following the recurrence.
  bool at_floor() const { return strikes_ >= 4; }

 private:
  static constexpr double none = std::numeric_limits<double>::max();
  double last_ = 0, rate_ = 1, mark_ = none, best_ = none, best_other_ = none, lowest_ = none, highest_ = 0;
  PetscInt idle_ = 0;
  int strikes_ = 0;
};

}  // namespace dpcg
