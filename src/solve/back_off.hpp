// How long to leave alone a short cut that has failed.
#pragma once

#include <algorithm>
#include <utility>

namespace dpcg {

/// Each failure in a row doubles the wait, which is counted in the turns that are passed over.
class BackOff {
 public:
  constexpr BackOff(int first_wait, int longest_wait) : first_(first_wait), longest_(longest_wait), next_(first_wait) {}

  /// Call it once in each turn.
  bool passes_turn() {
    if (left_ == 0) return false;
    --left_;
    return true;
  }
  void note_failure() { left_ = std::exchange(next_, std::clamp(2 * next_, 1, longest_)); }
  void note_success() { next_ = first_; }

 private:
  int first_, longest_, next_;
  int left_ = 0;
};

}  // namespace dpcg
