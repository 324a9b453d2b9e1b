#include "rows/resident_rows.hpp"

#include "exec/listed.hpp"
#include "rows/ghosts.hpp"

namespace dpcg {
namespace {

Csr downloaded(Executor &exec, const CompressedRows &rows, Index count) {
  std::vector<Index> start(static_cast<std::size_t>(count) + 1);
  exec.download(start.data(), rows.start, start.size() * sizeof(Index));
  std::vector<Index> column(start.back());
  exec.download(column.data(), rows.column, column.size() * sizeof(Index));
  Csr result{{start.begin(), start.end()}, {column.begin(), column.end()}, std::vector<double>(column.size())};
  exec.download(result.value.data(), rows.value, column.size() * sizeof(double));
  return result;
}

template <class Given>
void upload_indices(const Given *given, Buffer<Index> &buffer) {
  if constexpr (std::is_same_v<Given, Index>) {
    buffer.upload(given);
  } else {
    buffer.assign({given, given + buffer.size()});
  }
}

Csr empty_rows(Index count) {
  return {std::vector<PetscInt>(static_cast<std::size_t>(count) + 1), {}, {}};
}

}  // namespace

ResidentRows::ResidentRows(Executor &exec, Layout row_layout, Layout column_layout)
    : exec_(exec), start_(exec), column_(exec), value_(exec), ghost_start_(exec), ghost_id_(exec), ghost_value_(exec) {
  rows = std::move(row_layout);
  columns = std::move(column_layout);
  start_.reserve(static_cast<std::size_t>(rows.size()) + 1);
}

RowsToFill ResidentRows::shape(Index entries) {
  column_.reserve(entries);
  value_.reserve(entries);
  values_ = value_;
  return {start_, column_, value_};
}

void ResidentRows::upload_pattern(const CsrView &own, const PetscInt *resident_columns) {
  upload_indices(own.start, start_);
  column_.reserve(own.start[rows.size()]);
  if (resident_columns != nullptr && sizeof(PetscInt) == sizeof(Index)) {
    exec_.copy(column_, resident_columns, column_.size() * sizeof(Index));
  } else {
    upload_indices(own.column, column_);
  }
}

void ResidentRows::upload_values(const double *values) {
  value_.reserve(column_.size());
  value_.upload(values);
  values_ = value_;
}

void ResidentRows::borrow_values(const double *values) {
  value_.clear();
  values_ = values;
}

void ResidentRows::set_ghosts(std::vector<Entry> entries) {
  std::vector<PetscInt> place;
  place.reserve(entries.size());
  for (const Entry &entry : entries) place.push_back(entry.row);
  const std::vector<PetscInt> listed = number_distinct(place);
  for (std::size_t k = 0; k < entries.size(); ++k) entries[k].row = place[k];
  listed_.assign(listed.begin(), listed.end());
  of_listed_ = compress(std::move(entries), static_cast<Index>(listed.size()));
  ghost_ids = number_distinct(of_listed_.column);
  upload_ghosts();
}

void ResidentRows::copy_ghosts(const RowSource &source) {
  const GhostRows given = source.ghost_rows(nullptr);
  listed_.clear();
  of_listed_.clear();
  for (const GhostRows::Range &row : given.rows) {
    listed_.push_back(row.place);
    for (PetscInt k = row.begin; k < row.end; ++k) of_listed_.add(given.column[k], given.value[k]);
    of_listed_.end_row();
  }
  ghost_ids = source.ghost_ids;
  upload_ghosts();
}

void ResidentRows::set_ghost_values(const double *values) {
  std::copy_n(values, of_listed_.value.size(), of_listed_.value.begin());
  ghost_value_.assign(of_listed_.value);
}

/// Kernels get a start for every row, which the host never forms.
void ResidentRows::upload_ghosts() {
  if (listed_.empty()) return;
  std::vector<std::int64_t> ids;
  ids.reserve(of_listed_.column.size());
  for (const PetscInt ghost : of_listed_.column) ids.push_back(ghost_ids[ghost]);
  ghost_id_.assign(ids);
  ghost_value_.assign(of_listed_.value);
  std::vector<double> lengths(listed_.size());
  for (std::size_t b = 0; b < lengths.size(); ++b)
    lengths[b] = static_cast<double>(of_listed_.start[b + 1] - of_listed_.start[b]);
  ghost_start_.reserve(start_.size());
  ghost_start_.zero();
  add_at(exec_, listed_, lengths, ghost_start_.data());
  exec_.scan(ghost_start_, rows.size());
}

GhostEntries ResidentRows::ghosts() const {
  if (listed_.empty()) return {};
  return {ghost_start_, ghost_id_, ghost_value_};
}

std::unique_ptr<StoredRows> ResidentRows::with_own_block(Csr block) const {
  Csr others = empty_rows(rows.size());
  for (std::size_t b = 0; b < listed_.size(); ++b)
    others.start[listed_[b] + 1] = of_listed_.start[b + 1] - of_listed_.start[b];
  std::partial_sum(others.start.begin(), others.start.end(), others.start.begin());
  for (const PetscInt ghost : of_listed_.column) others.column.push_back(ghost_ids[ghost]);
  others.value = of_listed_.value;
  auto result = std::make_unique<StoredRows>(rows, columns, std::move(block), std::move(others));
  result->holds_row_sums = holds_row_sums;
  result->unsymmetric = unsymmetric;
  return result;
}

std::shared_ptr<const RowSource> ResidentRows::on_host() const {
  return with_own_block(downloaded(exec_, own(), rows.size()));
}

Csr ResidentRows::picked(const std::vector<Index> &list) const {
  const auto count = static_cast<Index>(list.size());
  Buffer<Index> row(exec_), start(exec_), column(exec_);
  Buffer<double> value(exec_);
  row.assign(list);
  start.reserve(list.size() + 1);
  RowLengths lengths{};
  lengths.rows = own();
  lengths.row = row;
  lengths.length = start;
  exec_.run(lengths, count);
  column.reserve(exec_.scan(start, count));
  value.reserve(column.size());
  CopyRows copy{};
  copy.rows = own();
  copy.row = row;
  copy.target = {start, column, value};
  exec_.run(copy, count);
  return downloaded(exec_, {start, column, value}, count);
}

GhostRows ResidentRows::ghost_rows(const Permutation *permutation) const {
  GhostRows result{{}, of_listed_.column.data(), of_listed_.value.data()};
  result.rows.reserve(listed_.size());
  for (std::size_t b = 0; b < listed_.size(); ++b)
    result.rows.push_back({stored_place(permutation, listed_[b]), of_listed_.start[b], of_listed_.start[b + 1]});
  return result;
}

Index ResidentRows::ghost_count(Index row) const {
  const auto [first, last] = std::equal_range(listed_.begin(), listed_.end(), row);
  return static_cast<Index>(of_listed_.start[last - listed_.begin()] - of_listed_.start[first - listed_.begin()]);
}

EntryCounts ResidentRows::count_entries() const {
  return {static_cast<double>(column_.size()), static_cast<double>(of_listed_.value.size())};
}

// A rank that receives rows is the first of those that send them, so its own block stays in the corner.
std::unique_ptr<ResidentRows> with_merged_ranks(const ResidentRows &source, const Layout &target) {
  Executor &exec = source.executor();
  const Index own_rows = source.rows.size();
  const bool receives = target.size() > 0;
  Csr to_send = receives ? empty_rows(own_rows) : downloaded(exec, source.own(), own_rows);
  const std::unique_ptr<StoredRows> moved = with_merged_ranks(*source.with_own_block(std::move(to_send)), target);
  Csr scratch;
  const CsrView arrived = moved->own(0, target.size(), scratch);
  ResidentRows rest(exec, target, target);
  rest.upload_pattern(arrived);
  rest.upload_values(arrived.value);

  auto result = std::make_unique<ResidentRows>(exec, target, target);
  JoinRows join{};
  join.left = source.own();
  join.right = rest.own();
  join.left_rows = receives ? own_rows : 0;
  join.rows = target.size();
  join.target =
      result->shape(static_cast<Index>((receives ? source.count_entries().own : 0) + rest.count_entries().own));
  exec.run(join, target.size() + 1);
  result->copy_ghosts(*moved);
  return result;
}

}  // namespace dpcg
