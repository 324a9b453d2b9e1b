#include "mat/diagonal_storage.hpp"

namespace dpcg {
namespace {

class DiagonalRows final : public RowSource {
 public:
  explicit DiagonalRows(const DiagonalStorage &storage) : storage_(storage) {
    rows = storage.rows;
    columns = storage.columns;
    if (storage.outside().empty()) return;
    std::vector<Entry> entries;
    for (const auto &[place, value] : storage.outside()) entries.push_back({place.first, place.second, value});
    outside_ = std::make_unique<StoredRows>(rows, columns, Csr(), compress(entries, rows.size()));
    ghost = outside_->ghost;
    ghost_ids = outside_->ghost_ids;
  }
  CsrView own(Index begin, Index end, Csr &scratch) const override {
    scratch.clear();
    for (Index i = begin; i < end; ++i) {
      storage_.append_own(i, scratch);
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

void DiagonalStorage::set(PetscInt row, PetscInt column, double value, bool add) {
  if (symmetric_ && column < row) return;
  const auto route = [&](const Entry &entry) {
    rows.owns(entry.row) ? store(entry, add) : shipments_.push_back({entry, add});
  };
  route({row, column, value});
  if (symmetric_ && !(rows.owns(row) && rows.owns(column)) && rows.owner(row) != rows.owner(column))
    route({column, row, value});
}

void DiagonalStorage::store(const Entry &entry, bool add) {
  // A diagonal gets its memory once one row in this many has an entry on it.
  constexpr std::size_t promotion = 64;
  const auto i = static_cast<Index>(entry.row - rows.first());
  const auto put = [&](double &place) { place = add ? place + entry.value : entry.value; };
  if (!columns.owns(entry.column)) {
    const auto [place, is_new] = outside_.try_emplace({i, entry.column}, 0.0);
    grown_ = grown_ || is_new;
    return put(place->second);
  }
  ++insertions_;
  const Index offset = static_cast<Index>(entry.column - columns.first()) - i;
  const auto band = std::lower_bound(offsets_.begin(), offsets_.end(), offset);
  if (band != offsets_.end() && *band == offset) return put(values_[(band - offsets_.begin()) * stride_ + i]);
  grown_ = true;
  auto &entries = sparse_[offset];
  put(entries[i]);
  if (entries.size() > promotion + rows.size() / promotion) promote(offset);
}

std::size_t DiagonalStorage::insert_diagonal(Index offset) {
  const auto place = offsets_.insert(std::lower_bound(offsets_.begin(), offsets_.end(), offset), offset);
  const std::size_t begin = (place - offsets_.begin()) * stride_;
  values_.reserve(values_.size() + stride_);
  values_.insert(values_.begin() + static_cast<std::ptrdiff_t>(begin), stride_, 0.0);
  return begin;
}

void DiagonalStorage::promote(Index offset) {
  const std::size_t begin = insert_diagonal(offset);
  for (const auto &[i, value] : sparse_[offset]) values_[begin + i] = value;
  sparse_.erase(offset);
}

void DiagonalStorage::exchange() {
  if (rows.team().size() == 1) return;
  const auto owner = [&](const Shipment &shipment) { return rows.owner(shipment.entry.row); };
  for (const Shipment &shipment : rows.team().deliver(std::exchange(shipments_, {}), owner))
    store(shipment.entry, shipment.add);
}

bool DiagonalStorage::assemble() {
  // Beyond this many places for each entry AIJ is several times smaller and faster. Tiny matrices may do as they like.
  constexpr double most_padding = 16, harmless_places = 65536;
  if (!rows.team().any(grown_)) return false;
  rows.team().agree([&] {
    const std::size_t diagonals = offsets_.size() + sparse_.size();
    const double places = static_cast<double>(diagonals) * rows.size();
    require(places <= std::max(most_padding * insertions_, harmless_places), PETSC_ERR_SUP,
            "This matrix does not suit diagonal storage: ", static_cast<std::int64_t>(insertions_), " entries lie on ",
            diagonals, " diagonals, which would need ", static_cast<std::int64_t>(places),
            " places with padding. Use the type aij; the solvers find its diagonals by themselves");
  });
  values_.reserve((offsets_.size() + sparse_.size()) * stride_);
  while (!sparse_.empty()) promote(sparse_.begin()->first);
  grown_ = false;
  return true;
}

void DiagonalStorage::drop_symmetry() {
  if (!std::exchange(symmetric_, false)) return;
  for (const Index offset : std::vector<Index>(offsets_)) {
    if (offset == 0) continue;
    const std::size_t below = insert_diagonal(-offset);
    const std::size_t above = (std::lower_bound(offsets_.begin(), offsets_.end(), offset) - offsets_.begin()) * stride_;
    std::copy_n(&values_[above], rows.size() - offset, &values_[below + offset]);
  }
}

void DiagonalStorage::zero() {
  std::fill(values_.begin(), values_.end(), 0.0);
  sparse_.clear();
  for (auto &entry : outside_) entry.second = 0;
}

double DiagonalStorage::get(Index row, PetscInt column) const {
  if (!columns.owns(column)) {
    const auto entry = outside_.find({row, column});
    return entry != outside_.end() ? entry->second : 0;
  }
  Index offset = static_cast<Index>(column - columns.first()) - row;
  if (symmetric_ && offset < 0) row += offset, offset = -offset;
  const auto band = std::lower_bound(offsets_.begin(), offsets_.end(), offset);
  return band != offsets_.end() && *band == offset ? values_[(band - offsets_.begin()) * stride_ + row] : 0;
}

void DiagonalStorage::append_own(Index row, Csr &to) const {
  for (std::size_t k = offsets_.size(); symmetric_ && k-- > 0;)
    if (const Index j = row - offsets_[k]; j >= 0 && j < row && values_[k * stride_ + j] != 0)
      to.add(j, values_[k * stride_ + j]);
  for (std::size_t k = 0; k < offsets_.size(); ++k)
    if (const double value = values_[k * stride_ + row]; value != 0 || (offsets_[k] == 0 && row < columns.size()))
      to.add(row + offsets_[k], value);
}

GeneralRows<double> DiagonalStorage::view(const Index *offsets, const double *values, bool transposed) const {
  const Bands<double> all{static_cast<int>(offsets_.size()), offsets, values, stride_};
  if (!symmetric_)
    return transposed ? GeneralRows<double>{{}, all, {}, rows.size()}
                      : GeneralRows<double>{all, {}, {}, columns.size()};
  const int main = !offsets_.empty() && offsets_[0] == 0 ? 1 : 0;
  return {all, {all.count - main, offsets + main, values + main * stride_, stride_}, {}, rows.size()};
}

}  // namespace dpcg
