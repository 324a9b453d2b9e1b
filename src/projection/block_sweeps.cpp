#include "projection/block_sweeps.hpp"

#include "exec/parallel.hpp"
#include "exec/vector_ops.hpp"

namespace dpcg {
namespace {

/// Numbers the distinct columns of each block, and rewrites `column` with those numbers. Returns an entry for each such
/// copy: its number, the unknown, and 1.
std::vector<Entry> number_copies(const std::vector<Index> &first_row, const std::vector<Index> &start,
                                 std::vector<PetscInt> &column) {
  std::vector<Entry> copies;
  for (std::size_t block = 0; block + 1 < first_row.size(); ++block) {
    PetscInt *const begin = column.data() + start[first_row[block]];
    PetscInt *const end = column.data() + start[first_row[block + 1]];
    std::vector<PetscInt> own(begin, end);
    std::sort(own.begin(), own.end());
    own.erase(std::unique(own.begin(), own.end()), own.end());
    const auto base = static_cast<PetscInt>(copies.size());
    for (PetscInt *j = begin; j != end; ++j)
      *j = base + static_cast<PetscInt>(std::lower_bound(own.begin(), own.end(), *j) - own.begin());
    for (const PetscInt j : own) copies.push_back({static_cast<PetscInt>(copies.size()), j, 1});
  }
  return copies;
}

}  // namespace

template <class Real>
BlockSweeps<Real>::BlockSweeps(Executor &exec, const RowSource &rows, Index blocks, double relaxation)
    : exec_(exec),
      relaxation_(static_cast<Real>(relaxation)),
      columns_(rows.columns.size()),
      first_row_(exec),
      start_(exec),
      column_(exec),
      value_(exec),
      holders_(exec),
      share_(exec),
      copies_(exec) {
  const Index n = rows.rows.size();
  blocks = std::clamp(blocks, 1, std::max(n, 1));
  std::vector<Index> first_row(blocks + 1);
  std::vector<Index> start(n + 1);
  std::vector<PetscInt> column;
  std::vector<Real> value;
  rows.each_entry([&](Index i, PetscInt j, double a) {
    if (a == 0) return;
    ++start[i + 1];
    column.push_back(j);
    value.push_back(static_cast<Real>(a));
  });
  std::partial_sum(start.begin(), start.end(), start.begin());
  for (Index k = 0; k <= blocks; ++k) first_row[k] = part_start(n, k, blocks);
  if (blocks > 1 || rows.rows.comm().size() > 1) connect_copies(rows.columns, number_copies(first_row, start, column));
  first_row_.assign(first_row);
  start_.assign(start);
  column_.assign({column.begin(), column.end()});
  value_.assign(value);
}

template <class Real>
void BlockSweeps<Real>::sweep(const Real *b, Real *x, RowOrder order, std::uint64_t seed) {
  if (spread_) spread_->apply(1, x, nullptr, copies_);
  ProjectRows<Real> kernel{};
  kernel.first_row = first_row_.data();
  kernel.start = start_.data();
  kernel.column = column_.data();
  kernel.value = value_.data();
  kernel.b = b;
  kernel.x = spread_ ? copies_.data() : x;
  kernel.relaxation = relaxation_;
  kernel.order = order;
  kernel.seed = seed;
  exec_.run_tasks(kernel, static_cast<Index>(first_row_.size()) - 1);
  exec_.log_flops(4.0 * static_cast<double>(value_.size()));
  if (!spread_) return;
  collect_->apply(1, copies_, nullptr, x);
  VectorOps<Real>(exec_, columns_).multiply(x, share_.data(), x);
}

template <class Real>
void BlockSweeps<Real>::connect_copies(const Layout &columns, std::vector<Entry> copies) {
  const Layout layout(columns.comm(), static_cast<PetscInt>(copies.size()));
  for (Entry &copy : copies) copy.row += layout.first();
  const StoredRows spread(layout, columns, std::move(copies));
  const std::unique_ptr<StoredRows> collect = transposed(spread);
  std::vector<Real> count(columns_);
  collect->each_entry([&](Index j, PetscInt /*copy*/, double /*one*/) { ++count[j]; });
  holders_.assign(count);
  for (Real &c : count) c = c > 0 ? 1 / c : 0;
  share_.assign(count);
  spread_ = std::make_unique<GeneralMatrix<Real>>(exec_, spread);
  collect_ = std::make_unique<GeneralMatrix<Real>>(exec_, *collect);
  copies_.shape(layout.size());
}

template class BlockSweeps<float>;
template class BlockSweeps<double>;

}  // namespace dpcg
