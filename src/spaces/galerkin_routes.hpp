// New values for a stored E = Z^T A Z, on the host.
#pragma once

#include "aggregation/aggregates.hpp"

namespace dpcg {

/// While aggregates and patterns stay, each entry of A adds to the same entry of E. With those routes known, the
/// product is one pass over a triangle of A, without a search. Both matrices must be symmetric.
template <class Real>
class GalerkinRoutes {
 public:
  /// They are for the host's own set-up, and for places that an Index can count.
  static bool apply_to(const SplitMatrix<Real> &matrix) {
    constexpr double most_entries = 5e8;
    const Executor &exec = matrix.executor();
    const bool host_sets_up = exec.on_host() && !exec.sets_up_by_kernels;
    return host_sets_up && matrix.symmetric() && matrix.triangle_entries() < most_entries;
  }

  /// E must still have the values that it was stored with. All three must outlive this.
  GalerkinRoutes(const SplitMatrix<Real> &matrix, const Aggregates &aggregates, SplitMatrix<Real> &galerkin);

  /// Writes the present values into E. Returns false if one has no place there, or a row is not mild.
  bool refresh();

 private:
  // A route is an index into the sums: first the bands of E and its lower slices, then its couplings to the ground,
  // then what has no place, then what cancels within an aggregate.
  Index ground(Index row) const { return entries_ + row; }
  Index nowhere() const { return entries_ + galerkin_.size(); }
  Index within() const { return nowhere() + 1; }

  Index place_of_entry(Index row, Index column) const;
  Index route(Index i, Index j) const;
  void route_bands();
  void route_slices();
  void find_mirrors();
  void add_up(Real *sum) const;
  bool store(const Real *sum) const;

  const SplitMatrix<Real> &matrix_;
  const Aggregates &aggregates_;
  SplitMatrix<Real> &galerkin_;
  GalerkinTarget<Real> target_;
  Index band_entries_, entries_;
  Buffer<Index> of_band_, of_slice_;  ///< the route of each place of the lower triangle of A
  Buffer<Index> mirror_;              ///< the sum that each place of the upper slices of E takes
};

}  // namespace dpcg
