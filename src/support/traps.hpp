// Floating-point traps belong to the application. The library tries single precision first and lets it overflow, looks
// for NaN after the fact, and computes in lanes whose results it drops. So it works with traps masked, as LAPACK does.
#pragma once

#include <cfenv>

namespace dpcg {

/// Masks all traps of this thread within a scope, and leaves the flags as it found them.
class MaskedTraps {
 public:
  MaskedTraps();
  MaskedTraps(const MaskedTraps &) = delete;
  MaskedTraps &operator=(const MaskedTraps &) = delete;
  ~MaskedTraps();

 private:
  friend class ApplicationTraps;
  std::fenv_t before_{};
  const MaskedTraps *enclosing_;
};

/// Gives the application its traps back within a scope, for a call of its own code.
class ApplicationTraps {
 public:
  ApplicationTraps();
  ApplicationTraps(const ApplicationTraps &) = delete;
  ApplicationTraps &operator=(const ApplicationTraps &) = delete;
  ~ApplicationTraps();

 private:
  std::fenv_t masked_{};
  const MaskedTraps *outermost_;
};

}  // namespace dpcg
