// Where each entry of a stored matrix is among the values of its source.
#pragma once

#include "kernels/refilling.hpp"
#include "matrix/row_writer.hpp"

namespace dpcg {

/// With it, new values in the same pattern are stored without a look at any column. It is for an executor on the host,
/// and takes four bytes for each place of both triangles. No call is collective.
template <class Real>
class SourceMap {
 public:
  /// The target has been stored from a source of this pattern, in this order, and without the columns of `fixed` rows.
  /// Both pointers may be null.
  SourceMap(Executor &exec, const SplitRows<Real> &target, const RowSource &source, const Permutation *order,
            const char *fixed);

  /// Returns false, and leaves the target of no use, if a value has no place, a row is not sound, or the triangles of a
  /// symmetric target differ in their sums: see Refill.
  bool refill(RowWriter<Real> &writer, bool is_symmetric) const;

 private:
  void map_row(const CsrView &own, Index i);
  bool refill_boundary(RowWriter<Real> &writer, const CsrView &own) const;

  Executor &exec_;
  SplitRows<Real> target_;
  const Permutation *order_;
  const char *fixed_;
  PetscInt entries_ = 0;
  bool is_complete_ = false;  ///< each row has a diagonal entry
  Buffer<Index> diagonal_, lower_band_, upper_band_, lower_, upper_;
  std::vector<Index> left_out_;  ///< the values that have no place, since they were zero
};

}  // namespace dpcg
