#include "rows/row_source.hpp"

#include "rows/ghosts.hpp"

namespace dpcg {
namespace {

/// Takes the entries in other ranks' columns out of rows with global columns, and makes the rest local.
Csr split_off_others(Csr &rows, const Layout &columns) {
  const PetscInt first = columns.first();
  const PetscInt end = first + columns.size();
  Csr others;
  PetscInt kept = 0;
  PetscInt k = 0;
  for (std::size_t i = 1; i < rows.start.size(); ++i) {
    for (; k < rows.start[i]; ++k) {
      if (const PetscInt j = rows.column[k]; j < first || j >= end) {
        others.add(j, rows.value[k]);
      } else {
        rows.column[kept] = j - first;
        rows.value[kept++] = rows.value[k];
      }
    }
    rows.start[i] = kept;
    others.end_row();
  }
  rows.column.resize(kept);
  rows.value.resize(kept);
  return others;
}

/// This rank's rows with global columns.
Csr with_global_columns(const RowSource &source) {
  const Index n = source.rows.size();
  const PetscInt first = source.columns.first();
  Csr scratch;
  const CsrView own = source.own(0, n, scratch);
  const CsrView &ghost = source.ghost;
  Csr result;
  result.reserve(n, own.start[n] + (ghost.start != nullptr ? ghost.start[n] : 0));
  for (Index i = 0; i < n; ++i) {
    source.each_in_order(
        own, i, [&](PetscInt j, double a) { result.add(first + j, a); },
        [&](PetscInt g, double a) { result.add(source.ghost_ids[g], a); });
    result.end_row();
  }
  return result;
}

}  // namespace

void Csr::append(const Csr &more) {
  const PetscInt base = start.back();
  for (std::size_t i = 1; i < more.start.size(); ++i) start.push_back(base + more.start[i]);
  column.insert(column.end(), more.column.begin(), more.column.end());
  value.insert(value.end(), more.value.begin(), more.value.end());
}

Csr compress(std::vector<Entry> entries, Index rows, PetscInt first_row) {
  std::vector<std::size_t> end(rows + 1);
  for (const Entry &entry : entries) ++end[entry.row - first_row + 1];
  std::partial_sum(end.begin(), end.end(), end.begin());
  std::vector<std::pair<PetscInt, double>> sorted(entries.size());
  for (const Entry &entry : entries) sorted[end[entry.row - first_row]++] = {entry.column, entry.value};
  entries = std::vector<Entry>();
  Csr result;
  result.reserve(rows, sorted.size());
  for (std::size_t i = 0, k = 0; i + 1 < end.size(); ++i) {
    std::sort(sorted.data() + k, sorted.data() + end[i],
              [](const auto &a, const auto &b) { return a.first < b.first; });
    for (const std::size_t begin = k; k < end[i]; ++k) {
      if (k == begin || sorted[k].first != sorted[k - 1].first) result.add(sorted[k].first, 0);
      result.value.back() += sorted[k].second;
    }
    result.end_row();
  }
  return result;
}

EntryCounts count_couplings(const Rows &source) {
  const EntryCounts mine = source.count_entries();
  std::array<double, 2> all = {std::max(mine.own - source.rows.size(), 0.0), mine.remote};
  source.rows.comm().reduce(all.data(), all.size(), MPI_SUM);
  return {all[0], all[1]};
}

Csr RowSource::picked(const std::vector<Index> &list) const {
  constexpr std::size_t usual_length = 8;
  Csr result, scratch;
  result.reserve(list.size(), usual_length * list.size());
  for (const Index i : list) {
    const CsrView row = own(i, i + 1, scratch);
    result.column.insert(result.column.end(), row.column + row.start[0], row.column + row.start[1]);
    result.value.insert(result.value.end(), row.value + row.start[0], row.value + row.start[1]);
    result.end_row();
  }
  return result;
}

GhostRows RowSource::ghost_rows(const Permutation *permutation) const {
  const std::vector<Index> places = rows_with_ghosts(*this, permutation);
  GhostRows result{{}, ghost.column, ghost.value};
  result.rows.reserve(places.size());
  for (const Index place : places) {
    const Index i = given_row(permutation, place);
    result.rows.push_back({place, ghost.start[i], ghost.start[i + 1]});
  }
  return result;
}

Index RowSource::ghost_count(Index row) const {
  return ghost.start != nullptr ? static_cast<Index>(ghost.start[row + 1] - ghost.start[row]) : 0;
}

EntryCounts RowSource::count_entries() const {
  const Index n = rows.size();
  Csr scratch;
  return {static_cast<double>(own(0, n, scratch).start[n]),
          ghost.start != nullptr ? static_cast<double>(ghost.start[n]) : 0};
}

StoredRows::StoredRows(Layout row_layout, Layout column_layout, std::vector<Entry> entries) {
  rows = std::move(row_layout);
  columns = std::move(column_layout);
  if (rows.comm().size() == 1) {
    own_ = compress(std::move(entries), rows.size());
    return;
  }
  entries = rows.comm().deliver(entries, [&](const Entry &entry) { return rows.owner(entry.row); });
  own_ = compress(std::move(entries), rows.size(), rows.first());
  others_ = split_off_others(own_, columns);
  number_ghosts();
}

StoredRows::StoredRows(Layout row_layout, Layout column_layout, Csr own_block, Csr others)
    : own_(std::move(own_block)), others_(std::move(others)) {
  rows = std::move(row_layout);
  columns = std::move(column_layout);
  number_ghosts();
}

void StoredRows::number_ghosts() {
  ghost_ids = number_distinct(others_.column);
  if (!ghost_ids.empty()) ghost = others_.view();
}

std::unique_ptr<StoredRows> with_merged_ranks(const RowSource &source, const Layout &target) {
  const Communicator &comm = target.comm();
  const int receiver = source.rows.size() > 0 ? target.owner(source.rows.first()) : comm.rank();
  Csr mine = with_global_columns(source);
  std::vector<PetscInt> lengths(source.rows.size());
  for (std::size_t i = 0; i < lengths.size(); ++i) lengths[i] = mine.start[i + 1] - mine.start[i];
  const auto delivery_of = [&](std::size_t items) {
    std::vector<int> counts(comm.size());
    counts[receiver] = static_cast<int>(items);
    return Delivery(comm, counts);
  };
  Csr own;
  for (const PetscInt length : delivery_of(lengths.size()).send(lengths))
    own.start.push_back(own.start.back() + length);
  const Delivery of_entries = delivery_of(mine.column.size());
  own.column = of_entries.send(std::exchange(mine.column, {}));
  own.value = of_entries.send(std::exchange(mine.value, {}));
  Csr others = split_off_others(own, target);
  return std::make_unique<StoredRows>(target, target, std::move(own), std::move(others));
}

std::unique_ptr<StoredRows> transposed(const RowSource &source) {
  std::vector<Entry> entries;
  source.each_entry([&](Index i, PetscInt j, double a) { entries.push_back({j, source.rows.first() + i, a}); });
  return std::make_unique<StoredRows>(source.columns, source.rows, std::move(entries));
}

Owned<Mat> to_aij(const RowSource &source) {
  const Index n = source.rows.size();
  std::vector<PetscInt> own_count(n, source.holds_row_sums ? 1 : 0), other_count(n);
  source.each_entry([&](Index i, PetscInt j, double /*a*/) {
    std::vector<PetscInt> &count = source.columns.owns(j) ? own_count : other_count;
    ++count[i];
  });
  for (PetscInt &count : own_count) count = std::min<PetscInt>(count, source.columns.size());
  Owned<Mat> matrix;
  check(MatCreateAIJ(source.rows.comm().handle(), n, source.columns.size(), source.rows.global_size(),
                     source.columns.global_size(), 0, own_count.data(), 0, other_count.data(), matrix.out()));
  source.each_entry([&](Index i, PetscInt j, double a) {
    const PetscInt row = source.rows.first() + i;
    check(MatSetValue(matrix, row, j, a, ADD_VALUES));
    if (source.holds_row_sums && j != row) check(MatSetValue(matrix, row, row, -a, ADD_VALUES));
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace dpcg
