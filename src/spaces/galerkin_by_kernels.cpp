// All terms of E are listed, and each entry then adds up its own.
#include "spaces/galerkin.hpp"

namespace dpcg {

template <class Real>
void galerkin_by_kernels(const AggregateLinks<Real> &links, const double *grounded, ResidentRows &result) {
  Executor &exec = result.executor();
  const Index fine_rows = links.inner.rows;
  const Index n = result.rows.size();
  Buffer<Index> first(exec), column(exec), mark(exec);
  Buffer<Real> value(exec);
  first.reserve(static_cast<std::size_t>(fine_rows) + 1);
  CountLinks<Real> count{};
  count.links = links;
  count.count = first;
  exec.run(count, fine_rows);
  const Index terms = exec.scan(first, fine_rows);

  column.reserve(terms);
  mark.reserve(static_cast<std::size_t>(terms) + 1);
  value.reserve(terms);
  const LinkList list{links.start, first, column, mark};
  ListLinks<Real> listing{};
  listing.links = links;
  listing.list = list;
  listing.value = value;
  exec.run(listing, fine_rows);

  MarkFirstLinks marking{};
  marking.list = list;
  exec.run(marking, terms);
  const Index entries = n + exec.scan(mark, terms);
  StartCoarseRows starts{};
  starts.list = list;
  starts.start = result.starts();
  exec.run(starts, n + 1);

  AddLinks<Real> add{};
  add.list = list;
  add.value = value;
  add.grounded = grounded;
  add.rows = n;
  add.target = result.shape(entries);
  exec.run(add, entries);
}

template void galerkin_by_kernels(const AggregateLinks<float> &, const double *, ResidentRows &);
template void galerkin_by_kernels(const AggregateLinks<double> &, const double *, ResidentRows &);

}  // namespace dpcg
