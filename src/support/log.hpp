// The library's events in -log_view.
#pragma once

#include "support/error.hpp"

namespace dpcg {

enum class Event {
  Number,
  Convert,
  Aggregate,
  Galerkin,
  Factor,
  Refresh,
  Precondition,
  Coarse,
  Product,
  Residual,
  Upload,
  Download,
  Count
};

/// Registers the events with the running PETSc.
void register_events();

/// Attributes the time and flops of a scope to an event.
class Logged {
 public:
  explicit Logged(Event event);
  Logged(const Logged &) = delete;
  Logged &operator=(const Logged &) = delete;
  ~Logged();

 private:
  PetscLogEvent id_;
};

/// For work on the host. That of kernels goes through their executor.
inline void log_flops(double count) {
  check(PetscLogFlops(count));
}

}  // namespace dpcg
