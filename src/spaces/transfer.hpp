// Products with a Z that has one label for each row, and with its transpose.
#pragma once

#include "exec/buffer.hpp"

namespace dpcg {

template <class Real>
class Transfer {
 public:
  /// `label` is in the executor's memory, has the rows of `reach`, and must outlive it.
  Transfer(Executor &exec, const Index *label, const Reach &reach, Index aggregates)
      : exec_(exec), label_(label), reach_(reach), aggregates_(aggregates), start_(exec), member_(exec) {}

  /// Lists the rows of each aggregate, unless that has been done. Not within Executor::replay().
  void list_members() {
    if (start_.size() > 0) return;
    start_.reserve(aggregates_ + 1);
    member_.reserve(reach_.rows);
    exec_.group(label_, reach_.rows, aggregates_, start_, member_);
  }
  const Index *start() const { return start_; }
  const Index *member() const { return member_; }

  /// coarse = Z^T r
  void restrict_to(const Real *r, Real *coarse) {
    list_members();
    Restrict<Real> kernel{};
    kernel.terms = member_.size();
    kernel.start = start_;
    kernel.member = member_;
    kernel.r = r;
    kernel.coarse = coarse;
    exec_.run(kernel, aggregates_);
    exec_.log_flops(reach_.rows);
  }
  /// z += Z e
  void prolong(const Real *e, Real *z) const {
    Prolong<Real> kernel{};
    kernel.label = label_;
    kernel.e = e;
    kernel.z = z;
    exec_.sweep(kernel, reach_);
    exec_.log_flops(reach_.rows);
  }

 private:
  Executor &exec_;
  const Index *label_;
  Reach reach_;
  Index aggregates_;
  Buffer<Index> start_, member_;
};

}  // namespace dpcg
