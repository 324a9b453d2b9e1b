// Rows that are stored on other ranks than those that the application gave them to.
#pragma once

#include "exec/permutation.hpp"
#include "support/communicator.hpp"

namespace dpcg {

/// Each rank gets as many rows as it gives, so the layout stays. The rows that come to a rank keep the order of their
/// given numbers. All calls that move something are collective among the ranks that have rows.
class Migration {
 public:
  /// Row i is to go to the rank `destination[i]`, which may be this one. Collective.
  Migration(Executor &exec, const Layout &layout, const std::vector<int> &destination);

  /// The given rows, by their destinations.
  const Index *leaving() const { return by_destination_.order.host(); }
  /// How many of them go to each rank.
  const std::vector<int> &counts() const { return counts_; }
  /// For items in the order of leaving().
  const Delivery &delivery() const { return delivery_; }
  /// The global number that each given row has where it arrives.
  const std::vector<PetscInt> &new_numbers() const { return new_numbers_; }

  /// In the executor's memory. The result is valid until the next call.
  const double *moved(const double *given) const;
  /// The reverse, for what fill(moved) writes.
  void move_back(double *given, const std::function<void(double *)> &fill) const;

  /// On the host.
  template <class T>
  std::vector<T> moved(const std::vector<T> &given) const {
    return delivery_.send(by_destination_.stored(given.data()));
  }
  template <class T>
  std::vector<T> moved_back(const std::vector<T> &moved) const {
    return by_destination_.given(delivery_.send_back(moved).data());
  }

 private:
  Migration(Executor &exec, const Layout &layout, const Departures &departures);

  std::vector<int> counts_;
  Delivery delivery_;
  Permutation by_destination_;
  std::vector<PetscInt> new_numbers_;
  mutable Mirrored<double> sorted_, moved_;
};

}  // namespace dpcg
