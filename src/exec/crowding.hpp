// Keeps threads that nobody has asked for from competing with other programs.
#pragma once

namespace dpcg {

/// Threads wait for each other many times in an iteration, so one that has lost its core holds up all. The system tells
/// how often it has taken a core from the process. Once that is often, half the threads rest. They try again after a
/// pause, which doubles each time.
class Crowding {
 public:
  /// How many of `threads` are to work, at this time in seconds and after so many preemptions.
  int workers(int threads, double now, long preemptions);

 private:
  int halvings_ = 0;
  double window_start_ = -1, last_call_ = 0, resume_ = 0, pause_ = 0;
  long preemptions_before_ = 0;
};

/// The same for this process, now.
int uncrowded_workers(int threads);

}  // namespace dpcg
