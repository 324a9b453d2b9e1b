#include "intake/symmetrise.hpp"

#include <cmath>

#include "intake/row_weights.hpp"
#include "kernels/rows.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

constexpr const char *pivoting_advice =
    ". If that is meant, use a solver that pivots: -ksp_type gmres -pc_type lu -pc_factor_mat_solver_type mumps";

RowFacts checked_rows(const RowSource &source) {
  const PetscInt first = source.rows.first();
  RowFacts facts = row_facts(source);
  source.rows.comm().agree([&] {
    for (Index i = 0; i < source.rows.size(); ++i)
      if (facts.diagonal[i] == 0 && facts.alone[i] == 0)
        throw Refusal(KSP_DIVERGED_INDEFINITE_MAT, text("Bad diagonal entry: it is zero or missing in row ", first + i,
                                                        ", which has other entries", pivoting_advice));
  });
  return facts;
}

/// One of the two kinds of asymmetry that are mistakes, unless the application says otherwise.
void refuse_one_triangle(const RowSource &source) {
  bool below = false, above = false;
  source.each_entry([&](Index i, PetscInt j, double a) {
    below = below || (a != 0 && j < source.rows.first() + i);
    above = above || (a != 0 && j > source.rows.first() + i);
  });
  if (source.rows.comm().any(below) != source.rows.comm().any(above))
    throw Refusal(KSP_DIVERGED_NONSYMMETRIC,
                  "Only one triangle of the matrix is stored. Assemble both, or use a type that implies the other "
                  "(-mat_type sbaij). If it is meant to be triangular, set its option MAT_SYMMETRIC to false");
}

/// The other: a diagonal entry has the wrong sign, and the rest of its row has not.
void refuse_indefinite(const EntryPairs &pairs, const std::vector<double> &diagonal, double scale) {
  const std::vector<double> d = pairs.extended(diagonal);
  pairs.layout().comm().agree([&] {
    for (Index i = 0; i < pairs.size(); ++i) {
      if (!(scale * d[i] < 0)) continue;
      pairs.row(i, [&](Index j, double aij, auto mirror) {
        const double aji = mirror();
        if (scale * d[j] > 0 && aji != 0 && (aij < 0) == (aji < 0))
          throw Refusal(
              KSP_DIVERGED_INDEFINITE_MAT,
              text("Bad diagonal entry: ", d[i], " in row ", pairs.global(i), " has the other sign than ", d[j],
                   " in its neighbour, row ", pairs.global(j), ", so the matrix is indefinite", pivoting_advice));
      });
    }
  });
}

/// For the diagonal of S. Products of two entries of vectors must stay within the range of single precision.
bool is_in_single_range(double least, double greatest) {
  constexpr double widest = 1e13;
  return least > 1 / widest && greatest < widest;
}

/// Slivers and a high contrast each cost single precision some digits. Together they doubled the iterations.
bool suits_single(double dominance, double least, double greatest) {
  constexpr double modest_range = 1e5;
  const double most_dominance = greatest <= modest_range * least ? bearable_dominance : mild_dominance;
  return dominance <= most_dominance && is_in_single_range(least, greatest);
}

/// The weights that give every row a positive diagonal entry, and the fixed rows one of the same size as the others.
std::vector<double> positive_weights(const RowFacts &facts, double scale) {
  std::vector<double> weight(facts.diagonal.size(), 1);
  for (std::size_t i = 0; i < weight.size(); ++i) {
    const double d = scale * facts.diagonal[i];
    if (d != 0) weight[i] = facts.alone[i] != 0 ? 1 / d : std::copysign(1.0, d);
  }
  return weight;
}

/// Whether the weights are one in all rows that have neighbours.
bool leaves_couplings_alone(const Communicator &comm, const RowFacts &facts, const std::vector<double> &weight) {
  bool untouched = true;
  for (std::size_t i = 0; i < weight.size(); ++i) untouched = untouched && (facts.alone[i] != 0 || weight[i] == 1);
  return comm.all(untouched);
}

/// Improves on the weights `start`, unless they make the matrix symmetric.
RowWeights find_weights(Executor &exec, const RowSource &source, const RowFacts &facts, double scale,
                        const std::vector<double> &start, Scrutiny scrutiny) {
  const EntryPairs pairs(exec, source, facts.alone);
  RowWeights found = symmetrising_weights(pairs, facts.diagonal, start, scrutiny);
  if (found.asymmetry > 0 && !source.is_declared_unsymmetric) refuse_one_triangle(source);
  if (found.asymmetry > 0 || source.rows.comm().any(found.weight != start))
    refuse_indefinite(pairs, facts.diagonal, scale);
  return found;
}

bool is_known_symmetric(const Survey &survey, Scrutiny scrutiny) {
  return survey.symmetric && scrutiny == Scrutiny::Sketch;
}

/// For a matrix that a scale alone does not put right.
Symmetrisation weigh_rows(Executor &exec, const RowSource &source, const Survey &survey, Scrutiny scrutiny,
                          const std::optional<KnownAsymmetry> &known) {
  const Logged logged(Event::Convert);
  const Communicator &comm = source.rows.comm();
  const double scale = normalising_scale(comm, survey.sample.typical_diagonal);
  RowFacts facts = checked_rows(source);
  RowWeights weights{positive_weights(facts, scale)};
  const bool is_symmetric = is_known_symmetric(survey, scrutiny);
  if (!(is_symmetric || known) || !leaves_couplings_alone(comm, facts, weights.weight)) {
    weights = find_weights(exec, source, facts, scale, weights.weight, scrutiny);
  } else if (!is_symmetric) {
    weights.asymmetry = known.value().asymmetry;
    weights.has_drift = known.value().has_drift;
  }

  double least = 1;
  double greatest = 1;
  for (Index i = 0; i < source.rows.size(); ++i) {
    const double d = scale * weights.weight[i] * facts.diagonal[i];
    if (d > 0) least = std::min(least, d);
    greatest = std::max(greatest, d);
  }
  Symmetrisation result;
  result.scale = scale;
  result.asymmetry = weights.asymmetry;
  result.has_drift = weights.has_drift;
  result.dominance = survey.dominance;
  result.greatest_diagonal = comm.max(greatest);
  result.suits_single = suits_single(survey.dominance, comm.min(least), result.greatest_diagonal);
  result.has_fixed_rows = comm.any(std::count(facts.alone.begin(), facts.alone.end(), 1) > 0);
  result.weighted = result.has_fixed_rows || !leaves_couplings_alone(comm, facts, weights.weight);
  if (result.has_fixed_rows) result.fixed = std::move(facts.alone);
  if (result.weighted) result.weight = std::move(weights.weight);
  return result;
}

}  // namespace

double normalising_scale(const Communicator &comm, double typical) {
  const double greatest = comm.max(typical);
  const double least = comm.min(typical);
  const double chosen = greatest >= -least ? greatest : least;
  return chosen == 0 ? 1 : std::copysign(std::ldexp(1.0, -std::ilogb(chosen)), chosen);
}

std::optional<Symmetrisation> symmetrise_by_scale(const Communicator &comm, const Survey &survey, Scrutiny scrutiny) {
  const double scale = normalising_scale(comm, survey.sample.typical_diagonal);
  const double least = scale * (scale > 0 ? survey.least_diagonal : survey.greatest_diagonal);
  const double greatest = scale * (scale > 0 ? survey.greatest_diagonal : survey.least_diagonal);
  if (!survey.finite || !is_known_symmetric(survey, scrutiny) || !is_in_single_range(least, greatest))
    return std::nullopt;
  Symmetrisation result;
  result.scale = scale;
  result.dominance = survey.dominance;
  result.greatest_diagonal = std::max(greatest, 0.0);
  result.suits_single = suits_single(survey.dominance, least, greatest);
  return result;
}

Symmetrisation symmetrise(Executor &exec, const RowSource &source, const Survey &survey, Scrutiny scrutiny,
                          const std::optional<KnownAsymmetry> &known) {
  if (!survey.finite) require_finite(source);
  if (std::optional<Symmetrisation> plain = symmetrise_by_scale(source.rows.comm(), survey, scrutiny)) return *plain;
  return weigh_rows(exec, source, survey, scrutiny, known);
}

void require_diagonal(const RowSource &source) {
  checked_rows(source);
}

}  // namespace dpcg
