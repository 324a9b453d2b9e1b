// Tests symmetry without looking up a single mirror image, which on a mesh would miss the cache or need a message.
#pragma once

#include <cstring>

#include "support/communicator.hpp"

namespace dpcg {

/// Whether a sketch's word that a matrix is symmetric is enough. After a solve has gone wrong it is not.
enum class Scrutiny { Sketch, EveryEntry };

/// Each pair of rows has a random multiplier. An entry adds its logarithm times that multiplier from above the
/// diagonal, and takes it away from below. What is left is the sum of the relative differences, with random signs. The
/// sum is of integers, so it does not depend on threads or ranks.
class SymmetrySketch {
 public:
  /// Of an entry between two rows, on either side of the diagonal.
  static std::uint64_t term(std::uint64_t low, std::uint64_t high, double a) {
    return multiplier(low, high) * logarithm(a);
  }

  static std::uint64_t signed_term(std::uint64_t row, std::uint64_t column, double a) {
    return row < column ? term(row, column, a) : -term(column, row, a);
  }
  /// Entries up to this size must be left out, in a row whose other entries add up to `magnitude`. One that should be
  /// zero is the rounding of its row, and so unlike its mirror image in all its digits.
  static double negligible(double magnitude) { return 1e-12 * magnitude; }

  void add(std::uint64_t terms) { sum_ += terms; }
  void add(const SymmetrySketch &other) { sum_ += other.sum_; }

  /// Whether the sum over all ranks is less than what one pair would leave that differs by a millionth. Differences of
  /// the size d slip through with a chance of about 1e-6 / d. See Scrutiny for what happens then.
  bool is_rounding(const Communicator &comm) const {
    constexpr std::uint64_t tolerated = std::uint64_t{1} << 42;
    return comm.checksum(sum_) + tolerated <= 2 * tolerated;
  }

 private:
  /// In [-2^31, 2^31), modulo 2^64. If it were linear in the rows, equal patches of opposite asymmetry would cancel.
  static std::uint64_t multiplier(std::uint64_t low, std::uint64_t high) {
    const std::uint64_t pair = low * 0x9E3779B97F4A7C15U + high * 0xC2B2AE3D27D4EB4FU;
    return static_cast<std::int64_t>((pair ^ (pair >> 29)) * 0xBF58476D1CE4E5B9U) >> 32;
  }
  /// The bits of a double are close to its binary logarithm. Here one unit is a relative change of 2^-32.
  static std::uint64_t logarithm(double a) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &a, sizeof bits);
    return bits >> 20;
  }

  std::uint64_t sum_ = 0;
};

}  // namespace dpcg
