// Products with a Z that has one label for each row, and with its transpose.
#pragma once

#include "exec/buffer.hpp"

namespace dpcg {

template <class Real>
class Transfer {
 public:
  /// `label` is in the executor's memory, has the rows of `reach`, and must outlive it. `are_small` says that the
  /// aggregates are small, and mostly of the size of their neighbours.
  Transfer(Executor &exec, const Index *label, const Reach &reach, Index aggregates, bool are_small);

  /// Lists the rows of each aggregate, unless that has been done. Not within Executor::replay().
  void list_members();
  const Index *start() const { return start_; }
  const Index *member() const { return member_; }

  /// coarse = Z^T r, for an r that has a margin.
  void restrict_to(const Real *r, Real *coarse);
  /// z += Z e
  void prolong(const Real *e, Real *z) const;

 private:
  void slice_members();
  Slices<Real> slices() const { return {slice_start_, sliced_member_, nullptr, exec_.slice_shift()}; }

  Executor &exec_;
  const Index *label_;
  Reach reach_;
  Index aggregates_;
  Buffer<Index> start_, member_;
  bool may_slice_;
  Buffer<Index> slice_start_, sliced_member_;  ///< empty unless slices pay
};

}  // namespace dpcg
