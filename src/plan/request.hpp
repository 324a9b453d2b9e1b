// What is asked of a set-up: by the application, and by the ladder after a setback.
#pragma once

#include <petscksp.h>

#include "kernels/lanes.hpp"
#include "plan/settings.hpp"

namespace dpcg {

class NativePc;

struct GivenPc {
  PC pc = nullptr;
  NativePc *native = nullptr;  ///< its object, if it is one of this library's
};

/// Whether a set-up for new values keeps the aggregates, if it can.
enum class Keeping { IfUnmoved, Always, Never };

struct Request {
  Mat amat = nullptr, pmat = nullptr;
  GivenPc first;
  int series_order = -1;  ///< of the first level if that is the Neumann series, which is then built here instead
  SpaceSettings space;
  CoarseKind coarse = CoarseKind::Auto;
  KSP coarse_ksp = nullptr;
  Variant variant = Variant::Auto;
  Precision precision = Precision::Mixed;
  Keeping keeping = Keeping::IfUnmoved;
  bool may_lag = false;  ///< the true residual alone decides, so parts of the set-up may be those of earlier values
  bool linear = false;   ///< the result must be a fixed linear operator
  /// It is to be a PC: symmetric unless the variant says otherwise, and safe after NaN has passed through it.
  bool standalone = false;
  bool is_rescaled = false;   ///< by the solver itself, in its search for the scales of the unknowns
  Vec scale_hint = nullptr;   ///< if not null, the smooth errors may be multiples of its reciprocal
  bool same_pattern = false;  ///< only values have changed since the last request
};

/// What slow convergence has led to. Each includes those before it.
enum class Strength {
  Usual,
  FreshAggregates,  ///< none are kept for new values
  InnerSteps,       ///< two of flexible CG on the finest level too, in double precision
  Factors,          ///< the complete factors of the matrix take the place of the coarse levels
};

/// The rungs of the ladder that have been climbed: see Rung.
struct Safeguards {
  Strength strength = Strength::Usual;
  bool double_precision = false;
  bool fixed_steps = false;
  bool exact_row_sums = false;                            ///< assume neither symmetry nor that small sums are noise
  const std::vector<Index> *elimination_order = nullptr;  ///< for Strength::Factors, on the first rank
};

}  // namespace dpcg
