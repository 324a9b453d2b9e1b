#include "aggregation/labelling.hpp"

namespace dpcg {
namespace {

/// Replaces the number of each row's members by the label of the aggregate that it leads, or by -1. Returns how many
/// there are. The labels follow the rows, but within a batch they go by size, so that a processor can predict the loops
/// over members.
template <class Real>
Index number_roots(const SplitMatrix<Real> &matrix, Index *members) {
  Executor &exec = matrix.executor();
  const Windows windows = matrix.windows(Side::Executor);
  Buffer<Index> first(exec), root(exec), key(exec), start(exec), order(exec);
  first.reserve(windows.count + 1);
  CountRoots counting{};
  counting.windows = windows;
  counting.members = members;
  counting.roots = first;
  Index count = 0;
  // Coarsening must not stall. Several ranks merge their rows then; on one, rows that stay alone go to the smoother.
  for (const Index least_members : {1, 2}) {
    counting.least_members = least_members;
    exec.run_tasks(counting, windows.count);
    count = exec.scan(first, windows.count);
    if (matrix.comm().size() > 1 || count <= 0.8 * matrix.size()) break;
  }

  const Index keys = (count / ListRoots::batch + 1) * ListRoots::sizes;
  for (Buffer<Index> *list : {&root, &key, &order}) list->reserve(count);
  start.reserve(keys + 1);
  ListRoots listing{};
  listing.windows = windows;
  listing.members = members;
  listing.least_members = counting.least_members;
  listing.first = first;
  listing.root = root;
  listing.key = key;
  exec.run_tasks(listing, windows.count);
  exec.group(key, count, keys, start, order);

  NumberRoots numbering{};
  numbering.root = root;
  numbering.order = order;
  numbering.of_root = members;
  exec.run(numbering, count);
  return count;
}

}  // namespace

template <class Real>
void label_by_roots(const SplitMatrix<Real> &matrix, Aggregates &aggregates) {
  Executor &exec = matrix.executor();
  const Index n = matrix.size();
  Index *label = aggregates.label.modify();
  Buffer<Index> of_root(exec);
  of_root.reserve(n);
  exec.tally(label, n, n, of_root);
  aggregates.count = number_roots(matrix, of_root);
  aggregates.adaptive = true;
  LabelByRoots labelling{};
  labelling.of_root = of_root;
  labelling.label = label;
  exec.run(labelling, n);
}

template void label_by_roots(const SplitMatrix<float> &, Aggregates &);
template void label_by_roots(const SplitMatrix<double> &, Aggregates &);

}  // namespace dpcg
