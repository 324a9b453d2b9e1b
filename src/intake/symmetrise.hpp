// The decision: how to turn a matrix as an application assembled it into one with a positive diagonal, symmetric if it
// can be made so.
#pragma once

#include "intake/survey.hpp"
#include "intake/symmetry_sketch.hpp"

namespace dpcg {

/// How the application's A relates to the stored S = scale W A V. The solver works on y, where x = V y.
struct Symmetrisation {
  double scale = 1;  ///< a power of two, negative for a negative definite matrix
  bool weighted = false;
  std::vector<double> weight;    ///< the diagonal of W, if `weighted`
  std::vector<double> unknowns;  ///< the diagonal of V, if `rescaled`
  bool rescaled = false;
  bool trusts_sums = false;    ///< no row sum is to be taken for noise
  bool is_doubtful = false;    ///< V is not right, so the coarse levels may be blind to some smooth errors
  bool has_faint_tie = false;  ///< see Scaling
  bool may_float = false;      ///< whatever its row sums say, it has been found to be nearly singular
  /// Fixed rows have no entry but the diagonal. S lacks their columns, so a solve must begin by satisfying them.
  bool has_fixed_rows = false;
  std::vector<char> fixed;  ///< whether each row is one, if `has_fixed_rows`
  /// If positive, no W makes A symmetric, S keeps both triangles, and this is the largest relative difference.
  double asymmetry = 0;
  bool has_drift = false;        ///< see RowWeights
  double dominance = 1;          ///< see Survey
  double greatest_diagonal = 1;  ///< of S
  bool suits_single = true;      ///< whether single precision represents S well

  /// Whether A is symmetric as it stands.
  bool is_plain() const { return !weighted && asymmetry == 0; }
};

/// What a search for weights has found out about earlier values, which it left as they were.
struct KnownAsymmetry {
  double asymmetry = 0;
  bool has_drift = false;
};

/// None if the survey does not show that a scale alone puts the matrix right. Collective.
std::optional<Symmetrisation> symmetrise_by_scale(const Communicator &comm, const Survey &survey, Scrutiny scrutiny);

/// For most matrices the survey is enough, and the source is not read. Throws a Refusal for a non-finite entry, a bad
/// diagonal entry, or a matrix of which only one triangle is stored. What is `known` takes the place of a search
/// for weights. Collective.
Symmetrisation symmetrise(Executor &exec, const RowSource &source, const Survey &survey,
                          Scrutiny scrutiny = Scrutiny::Sketch, const std::optional<KnownAsymmetry> &known = {});

/// Throws a Refusal for a zero on the diagonal of a row that is not empty. Collective.
void require_diagonal(const RowSource &source);

/// The power of two that brings the typical diagonal entry near 1, with its sign. Collective.
double normalising_scale(const Communicator &comm, double typical);

}  // namespace dpcg
