// Copies of entries that belong to other ranks ("ghosts"), exchanged through PetscSF.
#pragma once

#include <optional>

#include "exec/listed.hpp"
#include "exec/permutation.hpp"
#include "support/communicator.hpp"
#include "support/owned.hpp"

namespace dpcg {

/// All calls are collective. Values travel as doubles.
class Halo {
 public:
  /// `ids` are the global indices of this rank's ghosts. It may own some of them itself.
  Halo(Executor &exec, const Layout &owners, std::vector<PetscInt> ids);

  /// From now on the rank's own entry i is at place(i) in its vectors. Not collective.
  template <class Place>
  void relocate(Place place) {
    std::vector<Index> places(given_rows_.size());
    std::transform(given_rows_.begin(), given_rows_.end(), places.begin(), place);
    shared_rows_.assign(places);
  }

  const std::vector<PetscInt> &ids() const { return ids_; }
  /// The same on the ranks that have made it together, and unlike that of any other halo of late.
  PetscMPIInt serial() const { return serial_; }
  Index size() const { return static_cast<Index>(ids_.size()); }
  /// The places of the own entries of which some rank has a ghost, in the order of their rows.
  const Mirrored<Index> &shared_rows() const { return shared_rows_; }
  Index shared_count() const { return static_cast<Index>(shared_rows_.size()); }

  /// Starts to fetch the ghosts of x, or of x + `low`. Kernels submitted before end() overlap with the messages.
  template <class Real>
  void begin(const Real *x, const Real *low = nullptr) {
    Gather<Real> kernel = gathering(shared_.data(), x, shared_rows_.data());
    kernel.low = low;
    exec_.run(kernel, shared_count());
    start_fetch();
  }
  /// The same for values of the shared rows that the host has. They must stay until end().
  void begin_on_host(const double *shared);
  /// The ghosts, in the executor's memory.
  const double *end();
  /// After an exchange that began on the host.
  const double *ghosts_on_host() const { return ghosts_.host(); }

  /// The buffer that add_to() sends.
  double *ghosts() const { return ghosts_.data(); }
  /// Adds the value of each ghost to its owner's entry of x.
  template <class Real>
  void add_to(Real *x) {
    sum_at_owners();
    ScatterAdd<Real> kernel{};
    kernel.row = shared_rows_.data();
    kernel.buffer = shared_.data();
    kernel.x = x;
    exec_.run(kernel, shared_count());
  }

  /// On the host: for each ghost, value(i) of its owner.
  template <class Value>
  std::vector<double> fetch(Value value) const {
    std::vector<double> mine(shared_count());
    for (Index k = 0; k < shared_count(); ++k) mine[k] = static_cast<double>(value(shared_rows_.host()[k]));
    return fetch_shared(mine);
  }
  /// The same for the entries of an array in the executor's memory, times their owner's factor.
  template <class T>
  std::vector<double> fetch_entries(const T *x, double factor = 1) const {
    std::vector<double> mine = values_at(exec_, shared_rows_.data(), shared_count(), x);
    for (double &value : mine) value *= factor;
    return fetch_shared(mine);
  }
  /// On the host: adds the value of each ghost to its owner's entry of x.
  void add_on_host(const std::vector<double> &values, double *x) const;

 private:
  PetscMemType memory_type() const;
  double *petsc_view(Mirrored<double> &buffer) const;
  void start_fetch();
  void sum_at_owners();
  std::vector<double> fetch_shared(const std::vector<double> &mine) const;

  Executor &exec_;
  std::vector<PetscInt> ids_;
  Owned<PetscSF> forest_;
  PetscMPIInt serial_ = 0;
  std::vector<Index> given_rows_;  ///< the owned entries of which some rank has a ghost
  Mirrored<Index> shared_rows_;    ///< their places
  Mirrored<double> shared_, ghosts_;
  std::optional<const double *> sent_by_host_;  ///< during an exchange that began on the host
};

}  // namespace dpcg
