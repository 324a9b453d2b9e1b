#include "intake/survey.hpp"

#include <cmath>

#include "exec/parallel.hpp"
#include "exec/scalars.hpp"
#include "intake/symmetry_sketch.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// What the entries of one row add up to.
struct RowTotals {
  double diagonal = 0;
  // Of the entries off the diagonal.
  std::uint64_t terms = 0;
  double magnitude = 0;
  double weakest = std::numeric_limits<double>::max();

  DPCG_INLINE void add(std::uint64_t term, double a) {
    terms += term;
    magnitude += std::abs(a);
    weakest = weakest < std::abs(a) ? weakest : std::abs(a);
  }
};

/// The survey of some rows of one rank.
struct Tally {
  SymmetrySketch sketch;
  bool finite = true;
  double least = Survey().least_diagonal;
  double greatest = Survey().greatest_diagonal;
  double dominance = 0;

  /// Whether a row sets no record and has no negligible entry. False for NaN and Inf.
  DPCG_INLINE bool is_ordinary(const RowTotals &row) const {
    return row.diagonal >= least && row.diagonal <= greatest && row.magnitude < dominance * std::abs(row.diagonal) &&
           row.weakest > SymmetrySketch::negligible(row.magnitude);
  }
  void add(const RowTotals &row) {
    // With this margin, rows that differ from the record by rounding are ordinary.
    constexpr double margin = 1 + 1e-14;
    sketch.add(row.terms);
    finite = finite && std::isfinite(row.diagonal + row.magnitude);
    if (row.diagonal == 0 && row.magnitude == 0) return;
    least = std::min(least, row.diagonal);
    greatest = std::max(greatest, row.diagonal);
    dominance = std::max(dominance, margin * row.magnitude / std::abs(row.diagonal));
  }
  void add(const Tally &other) {
    sketch.add(other.sketch);
    finite = finite && other.finite;
    least = std::min(least, other.least);
    greatest = std::max(greatest, other.greatest);
    dominance = std::max(dominance, other.dominance);
  }
};

/// Reads consecutive rows, whose own entries are in one view.
class RowReader {
 public:
  RowReader(const RowSource &source, const CsrView &own, Index first_of_view)
      : source_(source), own_(own), start_(own.start - first_of_view), first_(source.rows.first()) {}

  void read(Index begin, Index end, Tally &tally) const {
    for (Index i = begin; i < end; ++i) {
      const PetscInt length = start_[i + 1] - start_[i];
      if (length == 7) i = read_stencil<3>(i, end, tally);
      if (length == 5) i = read_stencil<2>(i, end, tally);
      if (i < end) tally.add(any_row(i));
    }
  }

 private:
  /// Most rows of a grid have `Count` entries on either side of the diagonal, and are ordinary. Reads such rows from i
  /// on, with everything in registers, and returns the first that is not one.
  template <int Count>
  __attribute__((noinline)) Index read_stencil(Index i, Index end, Tally &tally) const {
    const PetscInt *ghost = source_.ghost.start;
    std::uint64_t terms = 0;
    for (; i < end && start_[i + 1] - start_[i] == 2 * Count + 1 && (ghost == nullptr || ghost[i] == ghost[i + 1]);
         ++i) {
      own_.prefetch(start_[i], 2 * Count + 1);
      const PetscInt *column = own_.column + start_[i] + Count;
      const double *value = own_.value + start_[i] + Count;
      RowTotals row;
      row.diagonal = value[0];
#pragma GCC unroll 3
      for (int k = 1; k <= Count; ++k) {
        row.add(-own_term(column[-k], i, value[-k]), value[-k]);
        row.add(own_term(i, column[k], value[k]), value[k]);
      }
      if (column[0] != i || !tally.is_ordinary(row)) break;
      terms += row.terms;
    }
    tally.sketch.add(terms);
    return i;
  }

  DPCG_INLINE std::uint64_t own_term(std::uint64_t low, std::uint64_t high, double a) const {
    return SymmetrySketch::term(first_ + low, first_ + high, a);
  }

  RowTotals any_row(Index i) const {
    own_.prefetch(start_[i], start_[i + 1] - start_[i]);
    RowTotals row;
    each_coupling(i, row.diagonal, [&](std::uint64_t term, double a) { row.add(term, a); });
    const double negligible = SymmetrySketch::negligible(row.magnitude);
    if (row.weakest > negligible) return row;
    each_coupling(i, row.diagonal, [&](std::uint64_t term, double a) {
      if (__builtin_expect(std::abs(a) <= negligible, 0)) row.terms -= term;
    });
    return row;
  }

  /// Calls visit(its term in the sketch, a_ij) for each entry off the diagonal.
  template <class Visit>
  void each_coupling(Index i, double &diagonal, Visit visit) const {
    const PetscInt *column = own_.column;
    const double *value = own_.value;
    const std::ptrdiff_t end = start_[i + 1];
    std::ptrdiff_t k = start_[i];
    for (; k < end && column[k] < i; ++k) visit(-own_term(column[k], i, value[k]), value[k]);
    if (k < end && column[k] == i) {
      diagonal = value[k];
      ++k;
    }
    for (; k < end; ++k) visit(own_term(i, column[k], value[k]), value[k]);

    const CsrView &ghost = source_.ghost;
    if (ghost.start == nullptr) return;
    for (PetscInt g = ghost.start[i]; g < ghost.start[i + 1]; ++g)
      visit(SymmetrySketch::signed_term(first_ + i, source_.ghost_ids[ghost.column[g]], ghost.value[g]),
            ghost.value[g]);
  }

  const RowSource &source_;
  CsrView own_;
  const PetscInt *start_;
  PetscInt first_;
};

}  // namespace

Survey survey(const Executor &exec, const RowSource &source) {
  const Logged logged(Event::Convert);
  const Index n = source.rows.size();
  std::vector<Tally> parts(threads_for(exec, n));
  in_parts(exec, static_cast<int>(parts.size()), n, [&](int part, Index begin, Index end) {
    Tally tally;
    source.each_batch(begin, end, [&](Index from, Index to, const CsrView &own) {
      RowReader(source, own, from).read(from, to, tally);
    });
    parts[part] = tally;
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

std::optional<Survey> survey(const ResidentRows &source) {
  const Logged logged(Event::Convert);
  Executor &exec = source.executor();
  const Communicator &comm = source.rows.comm();
  Survey result;
  result.sample = sample_rows(source);
  SurveyRows extremes{};
  extremes.rows = {source.own(), source.ghosts(), source.rows.first()};
  extremes.sign = comm.any(result.sample.typical_diagonal < 0) ? -1 : 1;
  std::array<double, 3> worst = sums_of(exec, extremes, source.rows.size());
  comm.reduce(worst.data(), worst.size(), MPI_MAX);
  if (worst[0] == 0 || worst[2] >= SurveyRows::unfit) return std::nullopt;
  const double far = extremes.sign * worst[0];
  const double near = extremes.sign / worst[1];
  result.least_diagonal = std::min(near, far);
  result.greatest_diagonal = std::max(near, far);
  result.dominance = worst[2];

  SketchRows terms{};
  terms.rows = extremes.rows;
  const std::array<double, 3> digits = sums_of(exec, terms, source.rows.size());
  SymmetrySketch sketch;
  for (std::size_t k = 0; k < digits.size(); ++k)
    sketch.add(static_cast<std::uint64_t>(digits[k]) << (k * SketchRows::digit_bits));
  result.symmetric = sketch.is_rounding(comm);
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
