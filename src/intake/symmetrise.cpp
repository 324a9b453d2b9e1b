#include "intake/symmetrise.hpp"

#include <cmath>

#include "intake/mat_rows.hpp"
#include "intake/row_weights.hpp"
#include "matrix/row_sample.hpp"

namespace dpcg {
namespace {

// Products of two entries of vectors must stay within the range of single precision.
constexpr double widest_single_range = 1e13;

constexpr const char *pivoting_advice =
    ". If that is meant, use a solver that pivots: -ksp_type gmres -pc_type lu -pc_factor_mat_solver_type mumps";

struct RowFacts {
  std::vector<double> diagonal;
  std::vector<char> alone;  ///< no entry off the diagonal
};

RowFacts checked_rows(const RowSource &source) {
  require_finite(source);
  const PetscInt first = source.rows.first();
  RowFacts facts{std::vector<double>(source.rows.size()), std::vector<char>(source.rows.size(), 1)};
  source.each_entry([&](Index i, PetscInt j, double a) {
    if (j == first + i) facts.diagonal[i] = a;
    if (j != first + i && a != 0) facts.alone[i] = 0;
  });
  source.rows.comm().agree([&] {
    for (Index i = 0; i < source.rows.size(); ++i)
      if (facts.diagonal[i] == 0 && facts.alone[i] == 0)
        throw Refusal(KSP_DIVERGED_INDEFINITE_MAT, text("Bad diagonal entry: it is zero or missing in row ", first + i,
                                                        ", which has other entries", pivoting_advice));
  });
  return facts;
}

/// The power of two that brings the typical diagonal entry near 1, with its sign.
double normalising_scale(const Communicator &comm, double typical) {
  const double greatest = comm.max(typical), least = comm.min(typical);
  const double chosen = greatest >= -least ? greatest : least;
  return chosen == 0 ? 1 : std::copysign(std::ldexp(1.0, -std::ilogb(chosen)), chosen);
}

/// Refuses the two kinds of asymmetry that are mistakes, and that no iteration would get over.
void refuse_mistakes(const EntryPairs &pairs, const std::vector<double> &diagonal, double scale, bool one_triangle) {
  if (one_triangle)
    throw Refusal(KSP_DIVERGED_NONSYMMETRIC,
                  "Only one triangle of the matrix is stored. Assemble both, or use a type that implies the other "
                  "(-mat_type sbaij)");
  const std::vector<double> d = pairs.extended(diagonal);
  pairs.layout().comm().agree([&] {
    for (Index i = 0; i < pairs.size(); ++i)
      pairs.row(i, [&](Index j, double aij, double aji) {
        if (scale * d[i] < 0 && scale * d[j] > 0 && aji != 0 && (aij < 0) == (aji < 0))
          throw Refusal(
              KSP_DIVERGED_INDEFINITE_MAT,
              text("Bad diagonal entry: ", d[i], " in row ", pairs.global(i), " has the other sign than ", d[j],
                   " in its neighbour, row ", pairs.global(j), ", so the matrix is indefinite", pivoting_advice));
      });
  });
}

bool is_triangular(const RowSource &source) {
  bool below = false, above = false;
  source.each_entry([&](Index i, PetscInt j, double a) {
    below = below || (a != 0 && j < source.rows.first() + i);
    above = above || (a != 0 && j > source.rows.first() + i);
  });
  return source.rows.comm().any(below) != source.rows.comm().any(above);
}

}  // namespace

bool Symmetrisation::suits_single() const {
  return findings.dominance <= mild_dominance && findings.greatest_diagonal < widest_single_range &&
         findings.least_diagonal > 1 / widest_single_range;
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

template <class Real>
Symmetrisation symmetrise(const RowSource &source, SplitMatrix<Real> &matrix, bool general) {
  const Communicator &comm = source.rows.comm();
  const Index n = source.rows.size();
  require_square(source);
  Symmetrisation result;
  result.scale = normalising_scale(comm, sample_rows(source).typical_diagonal);
  const Findings &found = result.findings = matrix.assign(source, {result.scale, nullptr, nullptr, general});
  const bool in_range = found.greatest_diagonal < widest_single_range && found.least_diagonal > 1 / widest_single_range;
  if (found.finite && found.symmetric && found.positive && in_range) return result;

  // Give every row a positive diagonal entry, and the fixed rows one of the same size as the others.
  const RowFacts facts = checked_rows(source);
  result.weight.assign(n, 1);
  result.fixed_inverse.assign(n, 0);
  for (Index i = 0; i < n; ++i) {
    const double d = facts.diagonal[i];
    if (d == 0) continue;
    result.weight[i] = facts.alone[i] != 0 ? 1 / (result.scale * d) : std::copysign(1.0, result.scale * d);
    if (facts.alone[i] != 0) result.fixed_inverse[i] = 1 / d;
  }
  result.weighted = true;
  result.has_fixed_rows = comm.any(std::count(facts.alone.begin(), facts.alone.end(), 1) > 0);
  const auto store = [&](bool unsymmetric) {
    result.findings = matrix.assign(source, {result.scale, result.weight.data(), facts.alone.data(), unsymmetric});
  };
  const bool as_stored = comm.all(std::count(result.weight.begin(), result.weight.end(), 1.0) == n);
  if (!as_stored || result.has_fixed_rows) store(general);
  if (result.findings.symmetric) return result;

  const EntryPairs pairs(source, facts.alone, matrix.boundary().halo());
  RowWeights weights = symmetrising_weights(pairs, facts.diagonal, result.weight);
  const bool unsymmetric = weights.asymmetry > symmetric_enough;
  const bool reweighted = comm.any(weights.weight != result.weight);
  if (!unsymmetric && !reweighted) return result;
  refuse_mistakes(pairs, facts.diagonal, result.scale, is_triangular(source));
  result.weight = std::move(weights.weight);
  result.asymmetry = unsymmetric ? weights.asymmetry : 0;
  store(general || unsymmetric);
  return result;
}

template Symmetrisation symmetrise(const RowSource &, SplitMatrix<float> &, bool);
template Symmetrisation symmetrise(const RowSource &, SplitMatrix<double> &, bool);

void mirror_lower_triangle(const RowSource &source, SplitMatrix<double> &matrix) {
  const Findings found = matrix.assign(source, {}, Diagonal::Exact);
  if (!found.finite || !found.positive) checked_rows(source);
  // The checksum is blind to entries beyond the range of single precision.
  const bool in_range = found.positive && found.greatest_diagonal < 1e30 && found.least_diagonal > 1e-30;
  const bool all_in_bands = source.rows.comm().all(matrix.sliced_entries() == 0 && !matrix.boundary().halo() &&
                                                   matrix.rows().upper.start == nullptr);
  if ((found.symmetric && in_range) || all_in_bands) return;
  std::vector<Entry> entries;
  source.each_entry([&](Index i, PetscInt j, double a) {
    const PetscInt row = source.rows.first() + i;
    if (j <= row) entries.push_back({row, j, a});
    if (j < row) entries.push_back({j, row, a});
  });
  matrix.assign(StoredRows(source.rows, source.rows, std::move(entries)), {}, Diagonal::Exact);
}

}  // namespace dpcg
