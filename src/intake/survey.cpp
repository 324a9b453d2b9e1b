#include "intake/survey.hpp"

#include <cmath>

#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Tests symmetry without looking up a single mirror image, which on a mesh would miss the cache or need a message.
///
/// Each pair of rows has a random multiplier. An entry adds its logarithm times that multiplier from above the
/// diagonal, and takes it away from below. What is left is the sum of the relative differences, with random signs. The
/// sum is of integers, so it does not depend on threads or ranks.
class SymmetrySketch {
 public:
  void add(std::uint64_t row, std::uint64_t column, double a) {
    const std::uint64_t term = multiplier(std::min(row, column), std::max(row, column)) * logarithm(a);
    sum_ += column > row ? term : -term;
  }
  void add(const SymmetrySketch &other) { sum_ += other.sum_; }

  /// Whether the sum over all ranks is less than what one pair would leave that differs by a millionth. Differences of
  /// the size d slip through with a chance of about 1e-6 / d, and then cost iterations but not the answer.
  bool is_rounding(const Communicator &comm) const {
    constexpr std::uint64_t tolerated = std::uint64_t{1} << 42;
    return comm.checksum(sum_) + tolerated <= 2 * tolerated;
  }

 private:
  /// In [-2^31, 2^31), modulo 2^64.
  static std::uint64_t multiplier(std::uint64_t low, std::uint64_t high) {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15U;
    return static_cast<std::int64_t>(((low << 32) + high) * golden) >> 32;
  }
  /// The bits of a double are close to its binary logarithm. Here one unit is a relative change of 2^-32.
  static std::uint64_t logarithm(double a) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &a, sizeof bits);
    return bits >> 20;
  }

  std::uint64_t sum_ = 0;
};

/// The survey of some rows of one rank.
struct Tally {
  SymmetrySketch sketch;
  bool finite = true;
  double least = Survey().least_diagonal;
  double greatest = Survey().greatest_diagonal;
  double dominance = 0;

  void add_row(double diagonal, double magnitude) {
    finite = finite && std::isfinite(diagonal + magnitude);
    if (diagonal == 0 && magnitude == 0) return;
    least = std::min(least, diagonal);
    greatest = std::max(greatest, diagonal);
    if (magnitude > dominance * std::abs(diagonal)) dominance = magnitude / std::abs(diagonal);
  }
  void add(const Tally &other) {
    sketch.add(other.sketch);
    finite = finite && other.finite;
    least = std::min(least, other.least);
    greatest = std::max(greatest, other.greatest);
    dominance = std::max(dominance, other.dominance);
  }
};

/// Adds the rows [begin, end), whose own entries are in `own`.
Tally with_rows(Tally tally, const RowSource &source, const CsrView own, Index begin, Index end) {
  // An entry that should be zero is the rounding of its row, and so unlike its mirror image in all its digits.
  constexpr double negligible_share = 1e-12;
  const CsrView ghost = source.ghost;
  const PetscInt first = source.rows.first();
  for (Index i = begin; i < end; ++i) {
    const PetscInt own_begin = own.start[i - begin];
    const PetscInt own_end = own.start[i - begin + 1];
    const PetscInt ghost_begin = ghost.start != nullptr ? ghost.start[i] : 0;
    const PetscInt ghost_end = ghost.start != nullptr ? ghost.start[i + 1] : 0;
    double diagonal = 0;
    double magnitude = 0;
    for (PetscInt k = own_begin; k < own_end; ++k) {
      if (own.column[k] == i) {
        diagonal = own.value[k];
      } else {
        magnitude += std::abs(own.value[k]);
      }
    }
    for (PetscInt k = ghost_begin; k < ghost_end; ++k) magnitude += std::abs(ghost.value[k]);
    tally.add_row(diagonal, magnitude);

    const double negligible = negligible_share * magnitude;
    for (PetscInt k = own_begin; k < own_end; ++k)
      if (own.column[k] != i && std::abs(own.value[k]) > negligible)
        tally.sketch.add(first + i, first + own.column[k], own.value[k]);
    for (PetscInt k = ghost_begin; k < ghost_end; ++k)
      if (std::abs(ghost.value[k]) > negligible)
        tally.sketch.add(first + i, source.ghost_ids[ghost.column[k]], ghost.value[k]);
  }
  return tally;
}

}  // namespace

Survey survey(const Executor &exec, const RowSource &source) {
  const Logged logged(Event::Convert);
  const Index n = source.rows.size();
  std::vector<Tally> parts(threads_for(exec, n));
  in_parts(static_cast<int>(parts.size()), n, [&](int part, Index begin, Index end) {
    source.each_batch(begin, end, [&](Index from, Index to, const CsrView &own) {
      parts[part] = with_rows(parts[part], source, own, from, to);
    });
  });
  Tally all;
  for (const Tally &part : parts) all.add(part);

  const Communicator &comm = source.rows.comm();
  std::array<double, 4> worst = {all.finite ? 0.0 : 1.0, -all.least, all.greatest, all.dominance};
  comm.reduce(worst.data(), worst.size(), MPI_MAX);
  Survey result;
  result.sample = sample_rows(source);
  result.finite = worst[0] == 0;
  result.symmetric = all.sketch.is_rounding(comm);
  result.least_diagonal = -worst[1];
  result.greatest_diagonal = worst[2];
  result.dominance = worst[3];
  return result;
}

void require_finite(const RowSource &source) {
  source.rows.comm().agree([&] {
    source.each_entry([&](Index i, PetscInt j, double a) {
      if (!std::isfinite(a))
        throw Refusal(KSP_DIVERGED_NANORINF,
                      text("The matrix holds NaN or Inf in row ", source.rows.first() + i, ", column ", j));
    });
  });
}

}  // namespace dpcg
