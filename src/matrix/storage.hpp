// Owners of the irregular parts of a matrix: its slices and its boundary rows.
#pragma once

#include "kernels/rows.hpp"
#include "matrix/halo.hpp"
#include "rows/ghosts.hpp"
#include "rows/numbering.hpp"

namespace dpcg {

template <class Real>
struct LocalEntry {
  Index row, column;
  Real value;
};

/// Lists of entries that are in the order of their rows when read one after the other.
template <class Real>
using EntryLists = std::vector<std::vector<LocalEntry<Real>>>;

template <class Real>
class SliceStorage {
 public:
  explicit SliceStorage(Executor &exec) : shift_(exec.slice_shift()), start_(exec), column_(exec), value_(exec) {}

  void assign(Index rows, const EntryLists<Real> &lists) {
    assign_from(rows, [&](auto visit) {
      for (const auto &list : lists)
        for (const LocalEntry<Real> &entry : list) visit(entry);
    });
  }

  /// `each_entry(visit)` calls visit(entry) for all, those of one row together. Padding points at the row's first
  /// column, or at column 0 in an empty row: an entry that is there to be read.
  template <class EachEntry>
  void assign_from(Index rows, EachEntry each_entry) {
    const auto each_place = [&](auto visit) {
      Index row = -1, place = 0;
      each_entry([&](const LocalEntry<Real> &entry) {
        place = std::exchange(row, entry.row) == entry.row ? place + 1 : 0;
        visit(entry, place);
      });
    };
    std::vector<Index> start(((rows - 1) >> shift_) + 2);
    entries_ = 0;
    each_place([&](const LocalEntry<Real> &entry, Index place) {
      Index &width = start[(entry.row >> shift_) + 1];
      width = std::max(width, place + 1);
      ++entries_;
    });
    clear();
    if (entries_ == 0) return;
    std::partial_sum(start.begin(), start.end(), start.begin());
    start_.assign(start);
    column_.shape(static_cast<std::size_t>(start.back()) << shift_);
    value_.shape(column_.size());
    Index *column = column_.host();
    Real *value = value_.host();
    const Slices<Real> slices = view(Side::Host);
    std::size_t k = 0;
    each_place([&](const LocalEntry<Real> &entry, Index place) {
      if (place == 0) slices.places(entry.row, [&](std::size_t padding) { column[padding] = entry.column; });
      k = place > 0 ? k + (1 << shift_) : slices.first_place(entry.row);
      column[k] = entry.column;
      value[k] = entry.value;
    });
    publish();
  }

  /// Makes room for such slices. The caller writes all places of its rows, and then calls publish().
  void shape(const SliceShape &shape) {
    std::vector<Index> start(shape.width.size() + 1);
    std::partial_sum(shape.width.begin(), shape.width.end(), start.begin() + 1);
    start_.assign(start);
    column_.reserve(static_cast<std::size_t>(start.back()) << shift_);
    value_.reserve(column_.size());
    entries_ = shape.entries;
    // The last slice may have places of no row.
    const std::size_t last = static_cast<std::size_t>(shape.width.back()) << shift_;
    std::fill_n(column_.host() + column_.size() - last, last, 0);
    std::fill_n(value_.host() + value_.size() - last, last, Real{0});
  }
  /// Makes room, all zero, for rows of these lengths, which are in the executor's memory. Kernels are to fill it.
  void shape(const Index *length, Index rows, std::size_t entries) {
    entries_ = entries;
    if (entries == 0) {
      clear();
      return;
    }
    Executor &exec = start_.executor();
    const Index slices = ((rows - 1) >> shift_) + 1;
    SliceWidths widths{};
    widths.length = length;
    widths.rows = rows;
    widths.shift = shift_;
    widths.width = start_.overwrite(slices + 1);
    exec.run(widths, slices);
    column_.zeros(static_cast<std::size_t>(exec.scan(start_.modify(), slices)) << shift_);
    value_.zeros(column_.size());
  }
  void publish() {
    column_.publish();
    value_.publish();
  }

  Slices<Real> view(Side side = Side::Executor) const {
    if (start_.size() == 0) return {};
    return {start_.on(side), column_.on(side), value_.on(side), shift_};
  }
  std::size_t entries() const { return entries_; }
  Mirrored<Index> &columns() { return column_; }
  Mirrored<Real> &values() { return value_; }

 private:
  void clear() {
    start_.clear();
    column_.clear();
    value_.clear();
  }

  int shift_;
  std::size_t entries_ = 0;
  Mirrored<Index> start_, column_;
  Mirrored<Real> value_;
};

/// The entries in other ranks' columns, with the halo that brings those columns here.
template <class Real>
class Boundary {
 public:
  explicit Boundary(Executor &exec) : exec_(exec), row_(exec), slices_(exec) {}

  /// Makes the halo for the source, unless the present one fits. The rows are to be stored in this order. Collective.
  void connect(const Rows &source, const Permutation *permutation = nullptr) {
    const Layout &layout = source.columns;
    if (layout.comm().size() == 1) {
      halo_.reset();
      return;
    }
    connect(layout, source.ghost_ids);
    if (permutation != nullptr || permutation_ != nullptr)
      halo_->relocate([&](Index i) { return stored_place(permutation, i); });
    permutation_ = permutation;
  }
  /// Whether the source has the ghosts of the present halo.
  bool fits(const Rows &source) const { return !halo_ || halo_->ids() == source.ghost_ids; }
  /// Stores value(i, ghost, a) for each of the source's entries a, where it is not zero.
  template <class Value>
  void assign(const Rows &source, Value value) {
    if (!halo_) return;
    const GhostRows ghost = source.ghost_rows(permutation_);
    std::vector<Index> row;
    EntryLists<Real> lists(1);
    std::vector<LocalEntry<Real>> &entries = lists[0];
    PetscInt count = 0;
    for (const GhostRows::Range &range : ghost.rows) count += range.end - range.begin;
    entries.reserve(count);
    for (const auto [i, begin, end] : ghost.rows) {
      const auto b = static_cast<Index>(row.size());
      for (PetscInt k = begin; k < end; ++k) {
        const auto j = static_cast<Index>(ghost.column[k]);
        if (const auto a = static_cast<Real>(value(i, j, ghost.value[k])); a != 0) entries.push_back({b, j, a});
      }
      if (!entries.empty() && entries.back().row == b) row.push_back(i);
    }
    row_.assign(row);
    slices_.assign(rows(), lists);
  }

  void assign(const Rows &source) {
    assign(source, [](Index /*i*/, Index /*ghost*/, double a) { return a; });
  }
  /// From entries with global columns, which may be the rank's own. They are in the order of their rows, and those
  /// count as `place` does. There is a halo if any rank has an entry. Collective.
  template <class Place>
  void assign(const Layout &layout, const std::vector<Entry> &entries, Place place) {
    std::vector<PetscInt> ghost;
    ghost.reserve(entries.size());
    for (const Entry &entry : entries) ghost.push_back(entry.column);
    const std::vector<PetscInt> ids = number_distinct(ghost);
    if (layout.comm().all(ids.empty())) {
      halo_.reset();
    } else {
      connect(layout, ids);
      halo_->relocate(place);
    }
    std::vector<Index> row;
    EntryLists<Real> lists(1);
    lists[0].reserve(entries.size());
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (row.empty() || row.back() != entries[k].row) row.push_back(static_cast<Index>(entries[k].row));
      lists[0].push_back(
          {static_cast<Index>(row.size()) - 1, static_cast<Index>(ghost[k]), static_cast<Real>(entries[k].value)});
    }
    row_.assign(row);
    slices_.assign(rows(), lists);
  }
  /// The kernel for y += factor B ghosts. It waits for the halo that the caller began.
  BoundaryProduct<Real> product(double factor, Real *y) const {
    BoundaryProduct<Real> kernel{};
    kernel.rows = view();
    kernel.last = halo_->size();
    kernel.factor = factor;
    kernel.ghost = halo_->end();
    kernel.y = y;
    return kernel;
  }
  /// Runs that kernel. Nothing on one rank.
  void finish_product(double factor, Real *y) const {
    if (halo_) exec_.run(product(factor, y), rows());
  }
  /// Completes y += sign A x in the form of SplitRows, and adds to the sum x.y: see BoundaryFlux. Nothing on one rank.
  void finish_flux(double sign, const Real *x, Real *y, double *sum, Pair<Real> *pairs = nullptr) const {
    if (!halo_) return;
    BoundaryFlux<Real> kernel{};
    kernel.rows = view();
    kernel.sign = sign;
    kernel.ghost = halo_->end();
    kernel.x = x;
    kernel.y = y;
    kernel.pairs = pairs;
    exec_.run(kernel, rows(), {sum, true});
  }

  /// Null on one rank.
  Halo *halo() const { return halo_.get(); }
  Index rows() const { return static_cast<Index>(row_.size()); }
  std::size_t entries() const { return slices_.entries(); }
  BoundaryRows<Real> view(Side side = Side::Executor) const { return {row_.on(side), slices_.view(side)}; }
  /// On the host: calls visit(i, ghost, a) for each entry, row by row.
  template <class Visit>
  void each(Visit visit) const {
    const BoundaryRows<Real> host = view(Side::Host);
    for (Index b = 0; b < rows(); ++b) host.entries(b, [&](Index ghost, Real a) { visit(host.row[b], ghost, a); });
  }

 private:
  /// Ranks that store their rows in different forms can each have a halo that fits, but not the same one.
  void connect(const Layout &layout, const std::vector<PetscInt> &ids) {
    const bool still_fits = halo_ && halo_->ids() == ids && owned_ == layout.size();
    const double serial = still_fits ? halo_->serial() : -1;
    std::array<double, 2> range = {serial, -serial};
    layout.comm().reduce(range.data(), range.size(), MPI_MAX);
    if (range[0] < 0 || range[0] != -range[1]) halo_ = std::make_unique<Halo>(exec_, layout, ids);
    owned_ = layout.size();
  }

  Executor &exec_;
  std::unique_ptr<Halo> halo_;
  Index owned_ = 0;
  const Permutation *permutation_ = nullptr;
  Mirrored<Index> row_;
  SliceStorage<Real> slices_;
};

}  // namespace dpcg
