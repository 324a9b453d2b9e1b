// The scaling that gives each row of a matrix the norm 1.
#pragma once

#include "exec/buffer.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

template <class Real>
class RowNormalisation {
 public:
  explicit RowNormalisation(Executor &exec) : exec_(exec), inverse_norm_(exec), weight_(exec) {}

  /// Finds the norms of the rows. Zero rows get the factor zero. Collective.
  void set_up(const RowSource &source);

  /// A view of the same source with its rows normalised.
  std::unique_ptr<RowSource> rows_of(const RowSource &source) const;
  /// Divides each entry by the norm of its row, in the executor's memory.
  void apply(double *vector) const;

  double greatest_norm() const { return greatest_norm_; }
  /// Each row's norm over the greatest, in the executor's memory. Null if that is 1 for all rows of this rank.
  const Real *weight() const { return uniform_ ? nullptr : weight_.data(); }

 private:
  Executor &exec_;
  Mirrored<double> inverse_norm_;
  Mirrored<Real> weight_;
  double greatest_norm_ = 0;
  bool uniform_ = true;
};

}  // namespace dpcg
