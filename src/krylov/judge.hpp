// What an iteration needs from the KSP that runs it.
#pragma once

#include <string>

#include "support/version.hpp"

namespace dpcg {

class Judge {
 public:
  virtual ~Judge() = default;
  virtual KSPNormType norm_type() const = 0;
  /// The norm at which the default test is satisfied; zero if that is not known.
  virtual double target() const = 0;
  /// Records and monitors the norm of an iteration. Once for each.
  virtual void report(PetscInt iteration, double norm) = 0;
  /// The convergence test and the limit on iterations.
  virtual KSPConvergedReason test(PetscInt iteration, double norm) = 0;
};

/// How a solve ended.
struct Outcome {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  std::string cause;  ///< in words, if it diverged
};

}  // namespace dpcg
