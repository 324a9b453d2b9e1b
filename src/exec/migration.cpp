#include "exec/migration.hpp"

namespace dpcg {
namespace {

std::vector<int> count_for_each_rank(const std::vector<int> &destination, int ranks) {
  std::vector<int> counts(ranks);
  for (const int rank : destination) ++counts[rank];
  return counts;
}

}  // namespace

Migration::Migration(Executor &exec, const Layout &layout, const std::vector<int> &destination)
    : counts_(count_for_each_rank(destination, layout.comm().size())),
      delivery_(layout.comm(), counts_),
      by_destination_(exec),
      sorted_(exec),
      moved_(exec) {
  const Index n = layout.size();
  std::vector<Index> next(counts_.size()), order(n), place(n);
  std::exclusive_scan(counts_.begin(), counts_.end(), next.begin(), 0);
  for (Index i = 0; i < n; ++i) {
    place[i] = next[destination[i]]++;
    order[place[i]] = i;
  }
  by_destination_.order.assign(order);
  by_destination_.place.assign(place);
  sorted_.reserve(n);
  moved_.reserve(n);

  std::vector<PetscInt> here(n);
  std::iota(here.begin(), here.end(), layout.first());
  new_numbers_ = moved_back(here);
}

const double *Migration::moved(const double *given) const {
  by_destination_.to_stored(sorted_.data(), given);
  sorted_.fetch();
  delivery_.send(moved_.host(), sorted_.host());
  moved_.publish();
  return moved_.data();
}

void Migration::move_back(double *given, const std::function<void(double *)> &fill) const {
  fill(moved_.data());
  moved_.fetch();
  delivery_.send_back(sorted_.host(), moved_.host());
  sorted_.publish();
  by_destination_.to_given(given, sorted_.data());
}

}  // namespace dpcg
