// A matrix whose rows and columns have followed a Migration.
#pragma once

#include "exec/migration.hpp"
#include "rows/row_source.hpp"

namespace dpcg {

/// For a square matrix. Collective.
std::unique_ptr<StoredRows> migrated(const RowSource &source, const Migration &migration);

/// For each ghost of the source, the value that its owner has for that row. Collective.
template <class T>
std::vector<T> values_of_ghosts(const Rows &source, const std::vector<T> &of_row) {
  const Layout &owners = source.columns;
  const Delivery requests(owners.comm(), owners.count_by_owner(source.ghost_ids));
  const std::vector<PetscInt> asked = requests.send(source.ghost_ids);
  std::vector<T> answers(asked.size());
  const PetscInt first = owners.first();
  std::transform(asked.begin(), asked.end(), answers.begin(), [&](PetscInt row) { return of_row[row - first]; });
  return requests.send_back(answers);
}

}  // namespace dpcg
