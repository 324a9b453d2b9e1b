#include "mat/storage/diagonal_storage.hpp"

namespace dpcg {
namespace {

class DiagonalRows final : public RowSource {
 public:
  explicit DiagonalRows(const DiagonalStorage &storage) : storage_(storage) {
    rows = storage.rows;
    columns = storage.columns;
    std::vector<Entry> entries = storage.outside();
    if (entries.empty()) return;
    outside_ =
        std::make_unique<StoredRows>(rows, columns, Csr(), compress(std::move(entries), rows.size(), rows.first()));
    ghost = outside_->ghost;
    ghost_ids = outside_->ghost_ids;
  }
  CsrView own(Index begin, Index end, Csr &scratch) const override {
    const PetscInt first = columns.first();
    const PetscInt last = first + columns.size();
    scratch.clear();
    for (Index i = begin; i < end; ++i) {
      storage_.each_in_row(i, [&](PetscInt j, double a) {
        if (j >= first && j < last) scratch.add(j - first, a);
      });
      scratch.end_row();
    }
    return scratch.view();
  }

 private:
  const DiagonalStorage &storage_;
  std::unique_ptr<StoredRows> outside_;
};

}  // namespace

std::unique_ptr<RowSource> rows_of(const DiagonalStorage &storage) {
  return std::make_unique<DiagonalRows>(storage);
}

DiagonalStorage::DiagonalStorage(Layout row_layout, Layout column_layout, bool symmetric)
    : rows(std::move(row_layout)),
      columns(std::move(column_layout)),
      symmetric_(symmetric),
      stride_(band_stride(rows.size())) {}

void DiagonalStorage::insert(const Insertion &insertion) {
  const auto [row, column, value] = insertion.entry;
  require(row < rows.global_size() && column < columns.global_size(), PETSC_ERR_ARG_OUTOFRANGE, "Entry (", row, ", ",
          column, ") is outside the matrix");
  if (symmetric_ && column < row) return;
  route(insertion);
  if (symmetric_ && !(rows.owns(row) && rows.owns(column)) && rows.owner(row) != rows.owner(column))
    route({{column, row, value}, insertion.add, insertion.if_new});
}

void DiagonalStorage::route(const Insertion &insertion) {
  if (rows.owns(insertion.entry.row)) {
    store(insertion);
  } else {
    shipments_.push_back(insertion);
  }
}

void DiagonalStorage::store(const Insertion &insertion) {
  ++insertions_;
  // A diagonal gets its memory once one row in this many has an entry on it.
  constexpr std::size_t promotion = 64;
  const Entry &entry = insertion.entry;
  const auto put = [&](double &place) { place = insertion.add ? place + entry.value : entry.value; };
  const auto i = static_cast<Index>(entry.row - rows.first());
  const bool own = columns.owns(entry.column);
  const Index offset = own ? static_cast<Index>(entry.column - columns.first()) - i : 0;
  const std::size_t k = own ? find(offset) : offsets_.size();
  ++revision_.values;
  if (k < offsets_.size()) {
    if (!is_entry_[k][i]) {
      if (!admit(insertion)) return;
      is_entry_[k][i] = true;
      ++entries_in_diagonals_;
    }
    put(values_[k * stride_ + i]);
  } else if (const auto known = loose_.find({i, entry.column}); known != loose_.end()) {
    put(known->second);
  } else if (admit(insertion)) {
    put(loose_[{i, entry.column}]);
    if (!own) return;
    std::vector<Index> &on_diagonal = sparse_[offset];
    on_diagonal.push_back(i);
    if (on_diagonal.size() > promotion + rows.size() / promotion) promote(offset);
  }
}

/// Whether a new entry joins the pattern.
bool DiagonalStorage::admit(const Insertion &insertion) {
  const Entry &entry = insertion.entry;
  require(insertion.if_new != NewEntries::Refuse, PETSC_ERR_ARG_OUTOFRANGE, "Entry (", entry.row, ", ", entry.column,
          ") is a new nonzero, which MAT_NEW_NONZERO_LOCATION_ERR forbids");
  if (insertion.if_new == NewEntries::Ignore) return false;
  grown_ = true;
  ++revision_.pattern;
  return true;
}

std::size_t DiagonalStorage::find(Index offset) const {
  const auto place = std::lower_bound(offsets_.begin(), offsets_.end(), offset);
  return place != offsets_.end() && *place == offset ? place - offsets_.begin() : offsets_.size();
}

void DiagonalStorage::promote(Index offset) {
  const std::ptrdiff_t k = std::lower_bound(offsets_.begin(), offsets_.end(), offset) - offsets_.begin();
  values_.reserve(values_.size() + stride_);
  values_.insert(values_.begin() + k * static_cast<std::ptrdiff_t>(stride_), stride_, 0.0);
  is_entry_.emplace(is_entry_.begin() + k, rows.size(), false);
  offsets_.insert(offsets_.begin() + k, offset);
  for (const Index i : sparse_[offset]) {
    values_[k * stride_ + i] = loose_.extract({i, columns.first() + i + offset}).mapped();
    is_entry_[k][i] = true;
    ++entries_in_diagonals_;
  }
  sparse_.erase(offset);
}

void DiagonalStorage::promote_all() {
  values_.reserve((offsets_.size() + sparse_.size()) * stride_);
  while (!sparse_.empty()) promote(sparse_.begin()->first);
}

void DiagonalStorage::exchange() {
  if (rows.comm().size() == 1) return;
  const auto owner = [&](const Insertion &insertion) { return rows.owner(insertion.entry.row); };
  const std::vector<Insertion> received = rows.comm().deliver(std::exchange(shipments_, {}), owner);
  rows.comm().agree([&] {
    for (const Insertion &insertion : received) store(insertion);
  });
}

bool DiagonalStorage::assemble() {
  // Beyond this many places for each entry AIJ is several times smaller and faster. Tiny matrices may do as they like.
  constexpr std::size_t most_padding = 16, harmless_places = 65536;
  if (!rows.comm().any(grown_)) return false;
  const std::size_t diagonals = offsets_.size() + sparse_.size();
  const std::size_t needed = diagonals * rows.size();
  const bool suits = needed <= std::max(most_padding * std::max<std::size_t>(entries(), insertions_), harmless_places);
  // PETSc gives a prolongator the type of its operator, so a rectangular matrix may never have been anyone's choice.
  rows.comm().agree([&] {
    require(suits || rows.global_size() != columns.global_size(), PETSC_ERR_SUP,
            "This matrix does not suit diagonal storage: ", entries(), " entries lie on ", diagonals,
            " diagonals, which would need ", needed,
            " places with padding. Use the type aij; the solvers find its diagonals by themselves");
  });
  banded_ = rows.comm().all(suits);
  if (banded_) promote_all();
  grown_ = false;
  ++revision_.pattern;
  return true;
}

void DiagonalStorage::drop_symmetry() {
  if (!symmetric_) return;
  symmetric_ = false;
  // Rows read as before, so an assembled pattern has not changed.
  const bool grown = grown_;
  const std::uint64_t pattern = revision_.pattern;
  promote_all();
  for (const Index offset : std::vector<Index>(offsets_))
    for (Index i = 0; offset > 0 && i + offset < rows.size(); ++i) {
      const std::size_t k = find(offset);
      if (is_entry_[k][i]) store({{rows.first() + i + offset, rows.first() + i, values_[k * stride_ + i]}});
    }
  promote_all();
  grown_ = grown;
  revision_.pattern = pattern;
}

void DiagonalStorage::zero() {
  ++revision_.values;
  std::fill(values_.begin(), values_.end(), 0.0);
  for (auto &entry : loose_) entry.second = 0;
  for (Insertion &insertion : shipments_) insertion.entry.value = 0;
}

bool DiagonalStorage::is_zero() const {
  return std::all_of(values_.begin(), values_.end(), [](double value) { return value == 0; }) &&
         std::all_of(loose_.begin(), loose_.end(), [](const auto &entry) { return entry.second == 0; });
}

double DiagonalStorage::get(Index row, PetscInt column) const {
  if (columns.owns(column)) {
    auto j = static_cast<Index>(column - columns.first());
    if (symmetric_ && j < row) std::swap(row, j);
    if (const std::size_t k = find(j - row); k < offsets_.size()) return values_[k * stride_ + row];
    column = columns.first() + j;
  }
  const auto entry = loose_.find({row, column});
  return entry != loose_.end() ? entry->second : 0;
}

std::vector<Entry> DiagonalStorage::outside() const {
  std::vector<Entry> result;
  for (const auto &[place, value] : loose_)
    if (!columns.owns(place.second)) result.push_back({rows.first() + place.first, place.second, value});
  return result;
}

GeneralRows<double> DiagonalStorage::view(const Index *offsets, const double *values, bool transposed) const {
  const Bands<double> all{static_cast<int>(offsets_.size()), offsets, values, stride_};
  GeneralRows<double> result{};
  if (symmetric_) {
    const int main = !offsets_.empty() && offsets_[0] == 0 ? 1 : 0;
    result.direct = all;
    result.mirrored = {all.count - main, offsets + main, values + main * stride_, stride_};
    result.columns = rows.size();
  } else if (transposed) {
    result.mirrored = all;
    result.columns = rows.size();
  } else {
    result.direct = all;
    result.columns = columns.size();
  }
  return result;
}

}  // namespace dpcg
