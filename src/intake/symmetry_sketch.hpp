// Tests symmetry without looking up a single mirror image, which on a mesh would miss the cache or need a message.
#pragma once

#include "kernels/survey.hpp"
#include "support/communicator.hpp"

namespace dpcg {

/// Whether a sketch's word that a matrix is symmetric is enough. After a solve has gone wrong it is not.
enum class Scrutiny { Sketch, EveryEntry };

/// Each pair of rows has a random multiplier. An entry adds its logarithm times that multiplier from above the
/// diagonal, and takes it away from below. What is left is the sum of the relative differences, with random signs. The
/// sum is of integers, so it does not depend on threads or ranks.
class SymmetrySketch : public SketchTerms {
 public:
  void add(std::uint64_t terms) { sum_ += terms; }
  void add(const SymmetrySketch &other) { sum_ += other.sum_; }

  /// Whether the sum over all ranks is less than what one pair would leave that differs by a millionth. Differences of
  /// the size d slip through with a chance of about 1e-6 / d. See Scrutiny for what happens then.
  bool is_rounding(const Communicator &comm) const {
    constexpr std::uint64_t tolerated = std::uint64_t{1} << 42;
    return comm.checksum(sum_) + tolerated <= 2 * tolerated;
  }

 private:
  std::uint64_t sum_ = 0;
};

}  // namespace dpcg
