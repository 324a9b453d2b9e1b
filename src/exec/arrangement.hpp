// Where the solver keeps the application's rows: on which rank, and in which order there.
#pragma once

#include "exec/migration.hpp"

namespace dpcg {

/// Either part may be null. With a migration, the calls that take a vector are collective.
struct Arrangement {
  std::shared_ptr<const Migration> migration;
  std::shared_ptr<const Permutation> permutation;  ///< of the rows that a rank has after the migration

  bool is_as_given() const { return !migration && !permutation; }
  bool operator==(const Arrangement &other) const {
    return migration == other.migration && permutation == other.permutation;
  }

  /// In the executor's memory, for `size` rows. The two vectors must differ.
  void to_stored(Executor &exec, Index size, double *stored, const double *given) const {
    const double *moved = migration ? migration->moved(given) : given;
    if (permutation) {
      permutation->to_stored(stored, moved);
    } else {
      exec.copy(stored, moved, size * sizeof(double));
    }
  }
  void to_given(Executor &exec, Index size, double *given, const double *stored) const {
    const auto restore_order = [&](double *moved) {
      if (permutation) {
        permutation->to_given(moved, stored);
      } else {
        exec.copy(moved, stored, size * sizeof(double));
      }
    };
    if (migration) {
      migration->move_back(given, restore_order);
    } else {
      restore_order(given);
    }
  }

  /// On the host.
  template <class T>
  std::vector<T> stored(std::vector<T> values) const {
    if (migration) values = migration->moved(values);
    if (permutation) values = permutation->stored(values.data());
    return values;
  }
  template <class T>
  std::vector<T> given(std::vector<T> values) const {
    if (permutation) values = permutation->given(values.data());
    if (migration) values = migration->moved_back(values);
    return values;
  }
};

}  // namespace dpcg
