#include "rows/migrated_rows.hpp"

#include "support/log.hpp"

namespace dpcg {
namespace {

/// A rank's rows in the order in which they leave, with the entries that will be in their new rank's own block.
struct Cargo {
  std::vector<PetscInt> length, column;
  std::vector<double> value;
  std::vector<int> entries;  ///< for each rank
  std::vector<Entry> others;
};

/// The rows that come to a rank keep their order, so the columns of its own block still ascend.
Cargo pack(const RowSource &source, const Migration &migration) {
  const Layout &layout = source.rows;
  const PetscInt *of_row = migration.new_numbers().data();
  const std::vector<PetscInt> of_ghost = values_of_ghosts(source, migration.new_numbers());
  Csr scratch;
  const CsrView own = source.own(0, layout.size(), scratch);
  const EntryCounts counts = source.count_entries();

  Cargo cargo;
  cargo.length.resize(layout.size());
  cargo.column.resize(static_cast<std::size_t>(counts.own + counts.remote));
  cargo.value.resize(cargo.column.size());
  PetscInt *column = cargo.column.data();
  double *value = cargo.value.data();
  std::size_t packed = 0;
  Index place = 0;
  for (int rank = 0; rank < layout.comm().size(); ++rank) {
    const PetscInt first = layout.start(rank);
    const PetscInt end = layout.start(rank + 1);
    const std::size_t before_rank = packed;
    for (const Index last = place + migration.counts()[rank]; place < last; ++place) {
      const Index i = migration.leaving()[place];
      const std::size_t before_row = packed;
      const auto add = [&](PetscInt j, double a) DPCG_LAMBDA {
        if (j < first || j >= end) {
          cargo.others.push_back({of_row[i], j, a});
          return;
        }
        column[packed] = j - first;
        value[packed] = a;
        ++packed;
      };
      source.each_in_order(
          own, i, [&](PetscInt j, double a) DPCG_LAMBDA { add(of_row[j], a); },
          [&](PetscInt g, double a) DPCG_LAMBDA { add(of_ghost[g], a); });
      cargo.length[place] = static_cast<PetscInt>(packed - before_row);
    }
    cargo.entries.push_back(static_cast<int>(packed - before_rank));
  }
  return cargo;
}

}  // namespace

std::unique_ptr<StoredRows> migrated(const RowSource &source, const Migration &migration) {
  const Logged logged(Event::Convert);
  const Layout &layout = source.rows;
  const Communicator &comm = layout.comm();
  Cargo cargo = pack(source, migration);
  Csr own;
  own.start.resize(static_cast<std::size_t>(layout.size()) + 1);
  migration.delivery().send(own.start.data() + 1, cargo.length.data());
  std::partial_sum(own.start.begin(), own.start.end(), own.start.begin());
  const Delivery of_entries(comm, cargo.entries);
  own.value = of_entries.send(std::exchange(cargo.value, {}));
  own.column = of_entries.send(std::exchange(cargo.column, {}));
  std::vector<Entry> others = comm.deliver(cargo.others, [&](const Entry &entry) { return layout.owner(entry.row); });

  auto result = std::make_unique<StoredRows>(layout, layout, std::move(own),
                                             compress(std::move(others), layout.size(), layout.first()));
  result->holds_row_sums = source.holds_row_sums;
  result->unsymmetric = source.unsymmetric;
  return result;
}

}  // namespace dpcg
