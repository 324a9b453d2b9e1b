// Compressed rows in an executor's memory, where kernels make and read them.
#pragma once

#include "rows/row_source.hpp"

namespace dpcg {

/// The host knows only the entries in other ranks' columns, as it must to set up a halo.
class ResidentRows final : public Rows {
 public:
  /// Without entries, so far.
  ResidentRows(Executor &exec, Layout row_layout, Layout column_layout);

  // The rank's own block.

  /// For kernels to write where each row starts, and where the last one ends.
  Index *starts() { return start_; }
  /// Makes room for so many entries.
  RowsToFill shape(Index entries);
  /// Copies the pattern of all rows of the rank. `resident_columns` are the same in the executor's memory, or null.
  void upload_pattern(const CsrView &own, const PetscInt *resident_columns = nullptr);
  void upload_values(const double *values);
  /// The values are another's, in the executor's memory.
  void borrow_values(const double *values);

  // The rest.

  /// Entries with rows of this rank and global columns. Duplicates are added.
  void set_ghosts(std::vector<Entry> entries);
  /// Those of a source, with the same list of ghosts and in the same order.
  void copy_ghosts(const RowSource &source);
  void set_ghost_values(const double *values);

  Executor &executor() const { return exec_; }
  CompressedRows own() const { return {start_, column_, values_}; }
  GhostEntries ghosts() const;
  /// A copy on the host with this for its own block.
  std::unique_ptr<StoredRows> with_own_block(Csr block) const;

  std::shared_ptr<const RowSource> on_host() const override;
  const ResidentRows *resident() const override { return this; }
  Csr picked(const std::vector<Index> &list) const override;
  GhostRows ghost_rows(const Permutation *permutation) const override;
  Index ghost_count(Index row) const override;
  EntryCounts count_entries() const override;

 private:
  void upload_ghosts();

  Executor &exec_;
  Buffer<Index> start_, column_;
  Buffer<double> value_;
  const double *values_ = nullptr;  ///< those, or the borrowed ones

  std::vector<Index> listed_;  ///< the rows that have ghosts
  Csr of_listed_;              ///< their entries
  Buffer<Index> ghost_start_;
  Buffer<std::int64_t> ghost_id_;
  Buffer<double> ghost_value_;
};

/// As for a RowSource. The rows that stay on their rank do not pass through the host. Collective.
std::unique_ptr<ResidentRows> with_merged_ranks(const ResidentRows &source, const Layout &target);

}  // namespace dpcg
