#include "exec/migration.hpp"

namespace dpcg {

Migration::Migration(Executor &exec, const Layout &layout, const std::vector<int> &destination)
    : Migration(exec, layout,
                Departures(layout.comm().size(), destination.size(), [&](std::size_t i) { return destination[i]; })) {}

Migration::Migration(Executor &exec, const Layout &layout, const Departures &departures)
    : counts_(departures.counts),
      delivery_(layout.comm(), counts_),
      by_destination_(exec),
      sorted_(exec),
      moved_(exec) {
  const Index n = layout.size();
  std::vector<Index> order(n);
  for (Index i = 0; i < n; ++i) order[departures.place[i]] = i;
  by_destination_.order.assign(order);
  by_destination_.place.assign(departures.place);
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
