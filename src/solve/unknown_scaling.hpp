// Aggregates hold constants, so they suit a matrix whose smooth errors are constants. If the unknowns have been scaled,
// those errors are multiples of another vector v. With V = diag(v), the rows of A V sum to zero or more again.
#pragma once

#include "intake/entry_pairs.hpp"
#include "intake/scaling.hpp"
#include "matrix/components.hpp"

namespace dpcg {

/// What the application has said about the smooth errors of its matrix: its lone null or near-null vectors, and the
/// reciprocal of a vector, unless that is null.
std::vector<std::vector<double>> scaling_hints(Mat matrix, Vec reciprocal);

/// Finds v for a matrix. All calls are collective.
class UnknownScaling {
 public:
  /// `weight` makes the rows of the source symmetric, or as conservative as can be, and their diagonal positive.
  UnknownScaling(Executor &exec, std::shared_ptr<const RowSource> source, std::vector<double> weight,
                 bool is_symmetric);

  /// Tries the ratios of mirror entries, then the `hints`, then rough solves. None if no positive v exists, as for an
  /// indefinite matrix. Unless the caller `insists`, also none if the row sums may have another cause.
  std::optional<Scaling> find(const std::vector<std::vector<double>> &hints, bool insists) const;

 private:
  /// How far rows or columns sum to less than zero, as a share of their diagonal entries.
  struct Deficit {
    double mean = 0;
    double worst = 0;            ///< among those with no positive entry beside the diagonal
    bool is_impossible = false;  ///< for a diffusion operator
  };

  /// The sum of a row or a column over its diagonal entry, and whether any other entry has the sign of that.
  struct Sums {
    std::vector<double> share, opposed;
  };

  Sums row_sums(const std::vector<double> &v) const;
  Sums column_sums(const std::vector<double> &weight) const;
  bool has_only_scaled_rows(const Deficit &of_rows) const;
  Deficit deficit_of(const Sums &sums) const;
  bool rises_when_relaxed(std::vector<double> residual) const;
  bool cures(const std::vector<double> &v, double shift = 0) const;
  std::optional<std::vector<double>> by_mirror_entries() const;
  std::vector<double> for_a_unit_diagonal() const;
  std::optional<Scaling> by_conserving_weights() const;
  Scaling by_continuation(std::vector<double> v, bool scales_rows) const;
  std::vector<double> shifted_solution(const Scaling &scaling, double shift, const std::vector<double> &f) const;
  Scaling with_weak_ties(std::vector<double> v, bool scales_rows) const;
  ComponentTotals components() const;
  Scaling scaling_by(std::vector<double> v, bool scales_rows) const;

  Executor &exec_;
  bool is_symmetric_;
  std::shared_ptr<const RowSource> source_;
  std::vector<double> weight_, diagonal_;
  std::vector<char> alone_;
  std::optional<EntryPairs> pairs_;
};

}  // namespace dpcg
