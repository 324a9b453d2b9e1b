// The entries of a MATDIA on one rank.
#pragma once

#include <map>

#include "kernels/rows.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// What becomes of an entry that is not in the pattern yet.
enum class NewEntries { Accept, Ignore, Refuse };

struct Insertion {
  Entry entry;
  bool add = false;
  NewEntries if_new = NewEntries::Accept;
};

/// The rank's own block is a set of whole diagonals, with a bit for each place that tells entries from padding. So the
/// pattern is the one that AIJ would have. Entries in other ranks' columns are few and follow no diagonal under most
/// decompositions, so they are loose: kept one by one.
class DiagonalStorage {
 public:
  /// Counts changes, so that a copy can tell when it is stale. An assembly that changes the pattern on any rank raises
  /// `pattern` on all.
  struct Revision {
    std::uint64_t pattern = 0, values = 0;
  };

  /// A symmetric matrix keeps only the upper triangle of its own block.
  DiagonalStorage(Layout row_layout, Layout column_layout, bool symmetric);

  /// For any row. As in MATSBAIJ, a symmetric matrix ignores entries below the diagonal.
  void insert(const Insertion &insertion);
  /// Sends entries to their owners. Collective.
  void exchange();
  /// Makes room for all diagonals seen so far. Returns whether the pattern has grown on any rank. If the diagonals
  /// would be almost all padding, a square matrix throws an Error and any other keeps its entries loose. Collective.
  bool assemble();
  /// Stores both triangles from now on.
  void drop_symmetry();
  /// Keeps the pattern.
  void zero();

  /// Replaces each stored entry a by change(local row, global column, a).
  template <class Change>
  void transform(Change change) {
    ++revision_.values;
    for (std::size_t k = 0; k < offsets_.size(); ++k)
      for (Index i = 0; i < rows.size(); ++i) {
        double &value = values_[k * stride_ + i];
        if (is_entry_[k][i]) value = change(i, columns.first() + i + offsets_[k], value);
      }
    for (auto &[place, value] : loose_) value = change(place.first, place.second, value);
  }
  /// Calls visit(global column, value) for the entries of a local row, of both triangles, in ascending order.
  template <class Visit>
  void each_in_row(Index i, Visit visit) const {
    auto loose = loose_.lower_bound({i, 0});
    const auto visit_loose_before = [&](PetscInt column) {
      for (; loose != loose_.end() && loose->first < std::pair(i, column); ++loose)
        visit(loose->first.second, loose->second);
    };
    const auto visit_own = [&](Index j, double value) {
      visit_loose_before(columns.first() + j);
      visit(columns.first() + j, value);
    };
    for (std::size_t k = offsets_.size(); symmetric_ && k-- > 0;)
      if (const Index j = i - offsets_[k]; j >= 0 && j < i && is_entry_[k][j]) visit_own(j, values_[k * stride_ + j]);
    for (std::size_t k = 0; k < offsets_.size(); ++k)
      if (is_entry_[k][i]) visit_own(i + offsets_[k], values_[k * stride_ + i]);
    visit_loose_before(columns.global_size());
  }
  double get(Index row, PetscInt column) const;
  /// The entries in other ranks' columns, with global indices.
  std::vector<Entry> outside() const;

  bool symmetric() const { return symmetric_; }
  /// Whether the own blocks of all ranks are wholly in diagonals.
  bool banded() const { return banded_; }
  bool is_zero() const;
  std::size_t entries() const { return entries_in_diagonals_ + loose_.size(); }
  std::size_t places() const { return values_.size() + loose_.size(); }
  const Revision &revision() const { return revision_; }
  const std::vector<Index> &offsets() const { return offsets_; }
  const std::vector<double> &values() const { return values_; }
  /// The kernels' view of the own block, given where copies of offsets() and values() are.
  GeneralRows<double> view(const Index *offsets, const double *values, bool transposed) const;

  const Layout rows, columns;

 private:
  void route(const Insertion &insertion);
  void store(const Insertion &insertion);
  bool admit(const Insertion &insertion);
  /// The index of a diagonal in offsets_, or the size of offsets_ if it is not there.
  std::size_t find(Index offset) const;
  void promote(Index offset);
  void promote_all();

  bool symmetric_, grown_ = false, banded_ = true;
  std::size_t stride_, entries_in_diagonals_ = 0, insertions_ = 0;
  Revision revision_;
  std::vector<Index> offsets_;  ///< ascending
  std::vector<double> values_;
  std::vector<std::vector<bool>> is_entry_;
  std::map<std::pair<Index, PetscInt>, double> loose_;  ///< by local row and global column
  /// The rows of loose entries in the own block, by offset: diagonals too sparse so far to be worth their memory.
  std::map<Index, std::vector<Index>> sparse_;
  std::vector<Insertion> shipments_;
};

/// Its rows, for set-up. The storage must outlive them.
std::unique_ptr<RowSource> rows_of(const DiagonalStorage &storage);

}  // namespace dpcg
