// An MPI communicator, and the collective operations that the library needs of them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <vector>

#include "support/error.hpp"

namespace dpcg {

/// The handle must outlive it, unless subset() made it.
class Communicator {
 public:
  explicit Communicator(MPI_Comm handle = PETSC_COMM_SELF);

  MPI_Comm handle() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  /// Among its ranks that share a machine. Collective.
  int rank_in_node() const;

  void reduce(double *values, int count, MPI_Op op) const;
  /// Replaces each value by its sum over this rank and all before it.
  void scan(double *values, int count) const;
  double sum(double value) const { return reduced(value, MPI_SUM); }
  double max(double value) const { return reduced(value, MPI_MAX); }
  double min(double value) const { return reduced(value, MPI_MIN); }
  bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  bool all(bool value) const { return !any(!value); }
  /// The value of each rank.
  std::vector<PetscInt> gather(PetscInt value) const;
  /// The sum modulo 2^64.
  std::uint64_t checksum(std::uint64_t value) const;
  /// Runs `body`. If it throws an Error on any rank, all ranks throw that of the lowest such rank.
  void agree(const std::function<void()> &body) const;
  /// The ranks that pass true, as a communicator of their own. The others get one that they must not use.
  Communicator subset(bool member) const;

  /// Sends each item to the rank `destination(item)`. Returns the items received, in the order of their senders.
  template <class Item, class Destination>
  std::vector<Item> deliver(const std::vector<Item> &items, Destination destination) const;

 private:
  double reduced(double value, MPI_Op op) const {
    reduce(&value, 1, op);
    return value;
  }

  MPI_Comm handle_;
  int rank_ = 0, size_ = 1;
  std::shared_ptr<MPI_Comm> owner_;
};

/// The order in which items leave: by their destinations, and else as they are.
struct Departures {
  /// Item k goes to the rank destination(k).
  template <class Destination>
  Departures(int ranks, std::size_t items, Destination destination) : counts(ranks), place(items) {
    for (std::size_t k = 0; k < items; ++k) ++counts[destination(k)];
    std::vector<int> next(ranks);
    std::exclusive_scan(counts.begin(), counts.end(), next.begin(), 0);
    for (std::size_t k = 0; k < items; ++k) place[k] = next[destination(k)]++;
  }

  std::vector<int> counts;  ///< for each rank
  std::vector<int> place;   ///< of each item
};

/// Who sends how many items to whom. Once it is made, messages pass only between the ranks that have items for each
/// other, and a rank that has none need not take part.
class Delivery {
 public:
  /// This rank is to send `counts[r]` items to the rank r. Collective.
  Delivery(const Communicator &comm, const std::vector<int> &counts);
  Delivery(const Delivery &) = delete;
  Delivery &operator=(const Delivery &) = delete;
  ~Delivery();

  /// The items leave in the order of their destinations, and arrive in that of their senders.
  template <class Item>
  void send(Item *arrived, const Item *items) const {
    pass(arrived, incoming_, items, outgoing_, sizeof(Item));
  }
  template <class Item>
  std::vector<Item> send(const std::vector<Item> &items) const {
    std::vector<Item> arrived(total(incoming_));
    send(arrived.data(), items.data());
    return arrived;
  }
  /// Each item goes back to the place that the one in its own place came from.
  template <class Item>
  void send_back(Item *returned, const Item *items) const {
    pass(returned, outgoing_, items, incoming_, sizeof(Item));
  }
  template <class Item>
  std::vector<Item> send_back(const std::vector<Item> &items) const {
    std::vector<Item> returned(total(outgoing_));
    send_back(returned.data(), items.data());
    return returned;
  }

 private:
  /// So many items to or from a rank.
  struct Parcel {
    PetscMPIInt rank, count;
  };
  using Parcels = std::vector<Parcel>;

  static std::size_t total(const Parcels &parcels);
  void announce();
  void pass(void *to, const Parcels &incoming, const void *from, const Parcels &outgoing, int item_size) const;

  MPI_Comm comm_ = MPI_COMM_NULL;  ///< PETSc's copy, which has the tag
  PetscMPIInt tag_ = 0;
  Parcels outgoing_, incoming_;
};

template <class Item, class Destination>
std::vector<Item> Communicator::deliver(const std::vector<Item> &items, Destination destination) const {
  if (size_ == 1) return items;
  const Departures order(size_, items.size(), [&](std::size_t k) { return destination(items[k]); });
  std::vector<Item> sorted(items.size());
  for (std::size_t k = 0; k < items.size(); ++k) sorted[order.place[k]] = items[k];
  return Delivery(*this, order.counts).send(sorted);
}

/// A range of global indices, shared out over the ranks in contiguous pieces.
class Layout {
 public:
  Layout() = default;
  Layout(Communicator comm, PetscInt local_size);

  const Communicator &comm() const { return comm_; }
  PetscInt first() const { return starts_[comm_.rank()]; }
  int size() const { return static_cast<int>(starts_[comm_.rank() + 1] - first()); }
  PetscInt global_size() const { return starts_.back(); }
  PetscInt start(int rank) const { return starts_[rank]; }
  bool owns(PetscInt index) const { return index >= first() && index < first() + size(); }
  int owner(PetscInt index) const {
    return static_cast<int>(std::upper_bound(starts_.begin(), starts_.end(), index) - starts_.begin()) - 1;
  }
  /// How many of these ascending indices each rank owns.
  std::vector<int> count_by_owner(const std::vector<PetscInt> &ascending) const;

 private:
  Communicator comm_;
  std::vector<PetscInt> starts_{0, 0};
};

}  // namespace dpcg
