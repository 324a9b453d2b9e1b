// Each coarse row is added up in room enough for all its links, and the rows are then moved together.
#include "spaces/galerkin.hpp"

namespace dpcg {

template <class Real>
void galerkin_by_kernels(const AggregateLinks<Real> &links, const double *grounded, ResidentRows &result) {
  Executor &exec = result.executor();
  const Index n = result.rows.size();
  ResidentRows room(exec, result.rows, result.columns);
  CountLinks<Real> count{};
  count.links = links;
  count.room = room.starts();
  exec.run(count, n);

  AddLinks<Real> add{};
  add.links = links;
  add.grounded = grounded;
  add.room = room.shape(exec.scan(room.starts(), n));
  add.length = result.starts();
  exec.run(add, n);

  CopyRows pack{};
  pack.rows = room.own();
  pack.target = result.shape(exec.scan(result.starts(), n));
  exec.run(pack, n);
}

template void galerkin_by_kernels(const AggregateLinks<float> &, const double *, ResidentRows &);
template void galerkin_by_kernels(const AggregateLinks<double> &, const double *, ResidentRows &);

}  // namespace dpcg
