#include "spaces/transfer.hpp"

#include <numeric>

namespace dpcg {

template <class Real>
Transfer<Real>::Transfer(Executor &exec, const Index *label, const Reach &reach, Index aggregates, bool are_small)
    : exec_(exec),
      label_(label),
      reach_(reach),
      aggregates_(aggregates),
      start_(exec),
      member_(exec),
      may_slice_(are_small && aggregates > 0 && exec.on_host()),
      slice_start_(exec),
      sliced_member_(exec) {}

template <class Real>
void Transfer<Real>::list_members() {
  if (start_.size() > 0) return;
  start_.reserve(aggregates_ + 1);
  member_.reserve(reach_.rows);
  exec_.group(label_, reach_.rows, aggregates_, start_, member_);
}

/// On a CPU, a loop over the few members of one aggregate is mostly overhead.
template <class Real>
void Transfer<Real>::slice_members() {
  constexpr double most_padding = 1.5;
  const int shift = exec_.slice_shift();
  std::vector<Index> next(aggregates_);
  exec_.tally(label_, reach_.rows, aggregates_, next.data());
  std::vector<Index> start(((aggregates_ - 1) >> shift) + 2);
  for (Index g = 0; g < aggregates_; ++g) start[(g >> shift) + 1] = std::max(start[(g >> shift) + 1], next[g]);
  std::partial_sum(start.begin(), start.end(), start.begin());
  const std::int64_t places = std::int64_t{start.back()} << shift;
  if (static_cast<double>(places) > most_padding * reach_.rows || places > std::numeric_limits<Index>::max() / 2)
    return;

  slice_start_.assign(start);
  sliced_member_.reserve(places);
  Index *member = sliced_member_;
  std::fill_n(member, places, -1);
  const Slices<Real> view = slices();
  for (Index g = 0; g < aggregates_; ++g) next[g] = static_cast<Index>(view.first_place(g));
  for (Index i = 0, rows = reach_.rows; i < rows; ++i)
    if (const Index g = label_[i]; g >= 0) member[std::exchange(next[g], next[g] + (1 << shift))] = i;
}

template <class Real>
void Transfer<Real>::restrict_to(const Real *r, Real *coarse) {
  if (std::exchange(may_slice_, false)) slice_members();
  exec_.log_flops(reach_.rows);
  if (slice_start_.size() > 0) {
    RestrictSlices<Real> kernel{};
    kernel.members = slices();
    kernel.r = r;
    kernel.coarse = coarse;
    exec_.run_pieces(kernel, aggregates_, reach_.rows / aggregates_);
    return;
  }
  list_members();
  Restrict<Real> kernel{};
  kernel.terms = member_.size();
  kernel.start = start_;
  kernel.member = member_;
  kernel.r = r;
  kernel.coarse = coarse;
  exec_.run(kernel, aggregates_);
}

template <class Real>
void Transfer<Real>::prolong(const Real *e, Real *z) const {
  Prolong<Real> kernel{};
  kernel.label = label_;
  kernel.e = e;
  kernel.z = z;
  exec_.sweep(kernel, reach_);
  exec_.log_flops(reach_.rows);
}

template class Transfer<float>;
template class Transfer<double>;

}  // namespace dpcg
