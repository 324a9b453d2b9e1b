// What to try after a setback, once neither the matrix nor the PC has been found to have changed.
#pragma once

#include "support/version.hpp"

namespace dpcg {

struct Symptoms {
  KSPConvergedReason reason = KSP_DIVERGED_BREAKDOWN;
  bool is_diagnosed = false;  ///< the system itself has been shown to be at fault
  bool is_single = false;     ///< the iteration ran in single precision
  bool is_symmetric = true;
  bool hides_noise = false;  ///< small row sums were taken for zero
  // What has been tried already.
  bool has_fixed_steps = false, keeps_in_range = false;
};

/// Each of the first three includes those before it.
enum class Remedy {
  KeepInRange,      ///< take out of each residual what lies outside the range of a singular matrix
  DoublePrecision,  ///< set up again in double
  FixedSteps,  ///< flexible steps on the coarse levels can go astray without symmetry; fixed ones are slower, and safe
  ExactRowSums,  ///< set up again in double, with the row sums as they are
  None,
};

/// Blames rounding first, and last the noise in the row sums, which alone can overturn a diagnosis.
constexpr Remedy choose_remedy(const Symptoms &symptoms) {
  if (!symptoms.is_diagnosed) {
    if (!symptoms.is_symmetric && !symptoms.has_fixed_steps) return Remedy::FixedSteps;
    if (symptoms.is_single) return Remedy::DoublePrecision;
    if (symptoms.reason == KSP_DIVERGED_DTOL && !symptoms.keeps_in_range) return Remedy::KeepInRange;
  }
  return symptoms.hides_noise ? Remedy::ExactRowSums : Remedy::None;
}

}  // namespace dpcg
