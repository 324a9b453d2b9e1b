// What a rank asks of MPI, whichever library does the asking.
#pragma once

#include <functional>

namespace bench {

/// Work within a communicator of one rank does not count.
struct Traffic {
  double rounds = 0;               ///< waits for messages that have been begun since the last such wait
  double messages = 0, bytes = 0;  ///< sent
  double collectives = 0;
};

Traffic traffic_of(const std::function<void()> &work);

}  // namespace bench
