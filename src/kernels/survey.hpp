// The survey of compressed rows, without the host: see intake/survey.hpp.
#pragma once

#include <cstring>

#include "kernels/compressed.hpp"
#include "kernels/rows.hpp"

namespace dpcg {

/// What the entries add to a SymmetrySketch.
class SketchTerms {
 public:
  /// Of an entry between two rows, on either side of the diagonal.
  static DPCG_INLINE std::uint64_t term(std::uint64_t low, std::uint64_t high, double a) {
    return multiplier(low, high) * logarithm(a);
  }
  static DPCG_INLINE std::uint64_t signed_term(std::uint64_t row, std::uint64_t column, double a) {
    return row < column ? term(row, column, a) : 0 - term(column, row, a);
  }
  /// Entries up to this size must be left out, in a row whose other entries add up to `magnitude`. One that should be
  /// zero is the rounding of its row, and so unlike its mirror image in all its digits.
  static DPCG_INLINE double negligible(double magnitude) { return 1e-12 * magnitude; }

 private:
  /// In [-2^31, 2^31), modulo 2^64. If it were linear in the rows, equal patches of opposite asymmetry would cancel.
  static DPCG_INLINE std::uint64_t multiplier(std::uint64_t low, std::uint64_t high) {
    const std::uint64_t pair = low * 0x9E3779B97F4A7C15U + high * 0xC2B2AE3D27D4EB4FU;
    return static_cast<std::int64_t>((pair ^ (pair >> 29)) * 0xBF58476D1CE4E5B9U) >> 32;
  }
  /// The bits of a double are close to its binary logarithm. Here one unit is a relative change of 2^-32.
  static DPCG_INLINE std::uint64_t logarithm(double a) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &a, sizeof bits);
    return bits >> 20;
  }
};

/// Whole rows of one rank.
struct SurveyedRows {
  CompressedRows own;
  GhostEntries ghosts;
  std::int64_t first;  ///< the global index of row 0

  /// Calls visit(global column, a_ij) for each entry off the diagonal. Returns a_ii.
  template <class Visit>
  DPCG_INLINE double each(Index i, Visit visit) const {
    double diagonal = 0;
    own.each(i, [&](Index j, double a) DPCG_LAMBDA {
      if (j == i) diagonal = a;
      if (j != i) visit(first + j, a);
    });
    ghosts.each(i, visit);
    return diagonal;
  }
};

/// With d_i = sign a_ii: the greatest d_i, 1 / d_i and dominance. The last is `unfit` if a row holds NaN or Inf, or is
/// not empty and has no positive d_i.
struct SurveyRows : ScalarKernel<3> {
  static constexpr int maxima = 3;
  static constexpr double unfit = 1e300;
  SurveyedRows rows;
  double sign;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    OffDiagonal others;
    const double d = sign * rows.each(i, [&](std::int64_t /*j*/, double a) DPCG_LAMBDA { others.add(a); });
    if (d == 0 && others.magnitude == 0) return;
    if (!(d > 0 && d + others.magnitude < unfit)) {
      sum[2] = unfit;
      return;
    }
    sum[0] = larger_of(sum[0], d);
    sum[1] = larger_of(sum[1], 1 / d);
    sum[2] = larger_of(sum[2], others.magnitude / d);
  }
};

/// The sum of the terms in three digits, each short enough to be added up exactly over all rows.
struct SketchRows : ScalarKernel<3> {
  static constexpr int digit_bits = 22;
  SurveyedRows rows;
  DPCG_INLINE void operator()(Index i, double *sum) const {
    OffDiagonal others;
    rows.each(i, [&](std::int64_t /*j*/, double a) DPCG_LAMBDA { others.add(a); });
    std::uint64_t terms = 0;
    rows.each(i, [&](std::int64_t j, double a) DPCG_LAMBDA {
      if (std::abs(a) > SketchTerms::negligible(others.magnitude))
        terms += SketchTerms::signed_term(rows.first + i, j, a);
    });
    for (int digit = 0; digit < sum_count; ++digit)
      sum[digit] += static_cast<double>((terms >> (digit * digit_bits)) % (1U << digit_bits));
  }
};

}  // namespace dpcg
