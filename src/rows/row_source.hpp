// A distributed matrix as set-up reads it: compressed rows, and their form on the host.
#pragma once

#include <memory>
#include <vector>

#include "exec/permutation.hpp"
#include "support/communicator.hpp"
#include "support/owned.hpp"

namespace dpcg {

/// Compressed rows with ascending columns.
struct CsrView {
  const PetscInt *start = nullptr, *column = nullptr;
  const double *value = nullptr;

  /// For a pass that has reached the place k, and reads `length` entries next. The processor's own prefetching stops at
  /// the end of each page, and PETSc's pages are small.
  DPCG_INLINE void prefetch(std::ptrdiff_t k, std::ptrdiff_t length) const {
    constexpr std::ptrdiff_t ahead = 512, cache_line = 8;
    for (std::ptrdiff_t next = k + ahead; next < k + ahead + length; next += cache_line) {
      __builtin_prefetch(column + next);
      __builtin_prefetch(value + next);
      asm volatile("");  // or the compiler drops a loop that changes nothing
    }
  }
  /// For a pass that jumps from row to row. The processor follows a long row by itself.
  DPCG_INLINE void prefetch_row(Index row) const {
    const PetscInt k = start[row];
    __builtin_prefetch(column + k);
    __builtin_prefetch(value + k);
    __builtin_prefetch(value + k + 8);
  }
};

struct Csr {
  std::vector<PetscInt> start{0}, column;
  std::vector<double> value;

  CsrView view() const { return {start.data(), column.data(), value.data()}; }
  void add(PetscInt j, double a) {
    column.push_back(j);
    value.push_back(a);
  }
  void end_row() { start.push_back(static_cast<PetscInt>(column.size())); }
  void reserve(std::size_t rows, std::size_t entries) {
    start.reserve(rows + 1);
    column.reserve(entries);
    value.reserve(entries);
  }
  void clear() {
    start.assign(1, 0);
    column.clear();
    value.clear();
  }
  void append(const Csr &more);
};

/// An entry with global indices.
struct Entry {
  PetscInt row, column;
  double value;
};

/// The entries, with rows counted from `first_row`, in compressed form. Duplicates are added.
Csr compress(std::vector<Entry> entries, Index rows, PetscInt first_row = 0);

/// The entries in other ranks' columns, on the host. Their columns are places in the list of ghosts.
struct GhostRows {
  struct Range {
    Index place;  ///< of the row, in the stored order
    PetscInt begin, end;
  };
  std::vector<Range> rows;
  const PetscInt *column = nullptr;
  const double *value = nullptr;
};

struct EntryCounts {
  double own = 0, remote = 0;

  double remote_share() const { return remote > 0 ? remote / (own + remote) : 0; }
};

class RowSource;
class ResidentRows;

/// They are a RowSource on the host, or ResidentRows in an executor's memory.
class Rows {
 public:
  Rows() = default;
  Rows(const Rows &) = delete;
  Rows &operator=(const Rows &) = delete;
  virtual ~Rows() = default;

  /// These rows, or a copy of them.
  virtual std::shared_ptr<const RowSource> on_host() const = 0;
  /// Null if they are on the host.
  virtual const ResidentRows *resident() const { return nullptr; }

  // These bring no more to the host than they return.

  /// The own entries of a few rows.
  virtual Csr picked(const std::vector<Index> &list) const = 0;
  /// For rows that are to be stored in this order; null stands for their own.
  virtual GhostRows ghost_rows(const Permutation *permutation) const = 0;
  /// How many entries a row has in other ranks' columns.
  virtual Index ghost_count(Index row) const = 0;
  virtual EntryCounts count_entries() const = 0;

  Layout rows, columns;
  std::vector<PetscInt> ghost_ids;  ///< the global indices of other ranks' columns that have entries, ascending
  bool holds_row_sums = false;      ///< the diagonal holds the sum of its row, as in a Galerkin product
  bool unsymmetric = false;         ///< it is known that one triangle cannot stand for the other
};

/// The entries of all ranks that are off the diagonal. Empty rows make too few of the own ones. Collective.
EntryCounts count_couplings(const Rows &source);

class RowSource : public Rows {
 public:
  std::shared_ptr<const RowSource> on_host() const override { return {std::shared_ptr<void>(), this}; }
  Csr picked(const std::vector<Index> &list) const override;
  GhostRows ghost_rows(const Permutation *permutation) const override;
  Index ghost_count(Index row) const override;
  EntryCounts count_entries() const override;

  /// The entries of rows [begin, end) in the rank's own columns, with local indices; start[0] belongs to row `begin`.
  /// The view may point into `scratch`.
  virtual CsrView own(Index begin, Index end, Csr &scratch) const = 0;

  /// Calls visit(from, to, own(from, to)) for consecutive batches of the rows [begin, end).
  template <class Visit>
  void each_batch(Index begin, Index end, Visit visit) const {
    constexpr Index batch = 2048;
    Csr scratch;
    for (Index from = begin; from < end; from += batch) {
      const Index to = std::min(end, from + batch);
      visit(from, to, own(from, to, scratch));
    }
  }
  /// Calls visit(i, view, k) for the rows i in [begin, end), where k is the row's place in the view of own entries.
  template <class Visit>
  void each_row(Index begin, Index end, Visit visit) const {
    each_batch(begin, end, [&](Index from, Index to, const CsrView &view) {
      for (Index i = from; i < to; ++i) visit(i, view, i - from);
    });
  }
  /// Calls visit(i, global column, value) for every stored entry of this rank, row by row.
  template <class Visit>
  void each_entry(Visit visit) const {
    each_row(0, rows.size(), [&](Index i, const CsrView &view, Index at) {
      for (PetscInt k = view.start[at]; k < view.start[at + 1]; ++k)
        visit(i, columns.first() + view.column[k], view.value[k]);
      if (ghost.start == nullptr) return;
      for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
        visit(i, ghost_ids[ghost.column[k]], ghost.value[k]);
    });
  }
  /// For the entries of row i by ascending global columns, calls of_own(local column, a) or of_ghost(its place, a).
  /// `view` has all own rows.
  template <class Own, class Ghost>
  DPCG_INLINE void each_in_order(const CsrView &view, Index i, Own of_own, Ghost of_ghost) const {
    PetscInt g = ghost.start != nullptr ? ghost.start[i] : 0;
    const PetscInt end = ghost.start != nullptr ? ghost.start[i + 1] : 0;
    for (; g < end && ghost_ids[ghost.column[g]] < columns.first(); ++g) of_ghost(ghost.column[g], ghost.value[g]);
    for (PetscInt k = view.start[i]; k < view.start[i + 1]; ++k) of_own(view.column[k], view.value[k]);
    for (; g < end; ++g) of_ghost(ghost.column[g], ghost.value[g]);
  }

  CsrView ghost;                         ///< the entries in other ranks' columns; `start` is null if there are none
  bool is_declared_unsymmetric = false;  ///< by the application
};

/// Rows that the library made itself.
class StoredRows final : public RowSource {
 public:
  /// From entries on any rank. Duplicates are added. Collective.
  StoredRows(Layout row_layout, Layout column_layout, std::vector<Entry> entries);
  /// From this rank's own block, and its other entries with global columns. The latter may have no rows at all.
  StoredRows(Layout row_layout, Layout column_layout, Csr own_block, Csr others);

  CsrView own(Index begin, Index /*end*/, Csr & /*scratch*/) const override {
    return {own_.start.data() + begin, own_.column.data(), own_.value.data()};
  }

 private:
  void number_ghosts();
  Csr own_, others_;
};

/// The same square matrix under a layout in which each rank's rows all go to one rank. Collective.
std::unique_ptr<StoredRows> with_merged_ranks(const RowSource &source, const Layout &target);

std::unique_ptr<StoredRows> transposed(const RowSource &source);

/// The rows as a PETSc AIJ matrix. Collective.
Owned<Mat> to_aij(const RowSource &source);

}  // namespace dpcg
