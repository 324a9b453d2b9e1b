#include "rows/slabs.hpp"

#include <cmath>
#include <limits>

#include "rows/migrated_rows.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// With a smaller share of the entries in other ranks' columns, moving the rows costs more than a solve would gain.
constexpr double least_remote_share = 0.05;
/// Slabs must have so many times fewer such entries.
constexpr double least_gain = 2;

/// Of all ranks, off the diagonal. Empty rows make too few of the own ones, which costs a search at worst.
EntryCounts count_couplings(const RowSource &source) {
  const EntryCounts mine = source.count_entries();
  std::array<double, 2> all = {std::max(mine.own - source.rows.size(), 0.0), mine.remote};
  source.rows.comm().reduce(all.data(), all.size(), MPI_SUM);
  return {all[0], all[1]};
}

/// By what slabs of a solid body would have. So a good split into many pieces is never searched.
bool may_gain(const Layout &layout, const EntryCounts &entries) {
  const double share_of_slabs = (layout.comm().size() - 1) / std::cbrt(static_cast<double>(layout.global_size()));
  return entries.remote > std::max(least_remote_share, least_gain * share_of_slabs) * (entries.own + entries.remote);
}

/// Takes one level of the search in each round of messages. The slabs have the sizes of the ranks' present pieces.
class SlabSearch {
 public:
  explicit SlabSearch(const RowSource &source)
      : source_(source),
        slabs_(source.rows),
        comm_(slabs_.comm()),
        own_(source.own(0, slabs_.size(), scratch_)),
        is_new_(slabs_.size(), 1),
        is_new_ghost_(source.ghost_ids.size(), 1),
        queue_(static_cast<std::size_t>(slabs_.size()) + 1),
        destination_(slabs_.size()) {}

  std::vector<int> destinations() {
    // Enough for a flat mesh. A chain would take as many rounds as it has rows.
    const auto most_rounds = static_cast<int>(2 * std::sqrt(static_cast<double>(slabs_.global_size())));
    const PetscInt last_slab = slabs_.start(comm_.size() - 1);
    queue_corner();
    for (int round = 0; round < most_rounds && placed_ < last_slab; ++round) {
      const Index first = head_;
      if (place_queued() > 0) {
        queue_neighbours(first, head_);
      } else if (!queue_seed()) {
        break;
      }
    }
    for (Index i = 0; i < slabs_.size(); ++i) queue(i);
    place_queued();
    return std::move(destination_);
  }

 private:
  /// Writes the row behind the queue, which then grows over it or not. That takes no branch.
  void queue(Index i) {
    queue_[tail_] = i;
    tail_ += std::exchange(is_new_[i], 0);
  }

  PetscInt length_of(Index i) const {
    const PetscInt *ghost = source_.ghost.start;
    return own_.start[i + 1] - own_.start[i] + (ghost != nullptr ? ghost[i + 1] - ghost[i] : 0);
  }
  bool has_neighbours(Index i) const { return length_of(i) > 1; }

  /// A row with the fewest neighbours lies on the rim, so that a search from there has one front.
  void queue_corner() {
    constexpr PetscInt none = std::numeric_limits<PetscInt>::max();
    Index corner = 0;
    PetscInt least = none;
    for (Index i = 0; i < slabs_.size(); ++i) {
      if (length_of(i) >= least || !has_neighbours(i)) continue;
      corner = i;
      least = length_of(i);
    }
    const std::vector<PetscInt> of_rank = comm_.gather(least);
    const auto shortest = std::min_element(of_rank.begin(), of_rank.end());
    if (shortest - of_rank.begin() == comm_.rank() && least < none) queue(corner);
  }

  /// The first row with neighbours that the search has not reached. Returns whether there is one.
  bool queue_seed() {
    const Index n = slabs_.size();
    while (seed_ < n && (is_new_[seed_] == 0 || !has_neighbours(seed_))) ++seed_;
    const auto owner = static_cast<int>(comm_.min(seed_ < n ? comm_.rank() : comm_.size()));
    if (owner == comm_.rank()) queue(seed_);
    return owner < comm_.size();
  }

  /// Gives the next places in the order to the rows that wait in the queues. Returns how many there are on all ranks.
  PetscInt place_queued() {
    const Layout level(comm_, tail_ - head_);
    PetscInt place = placed_ + level.first();
    int slab = slabs_.owner(place);
    for (; head_ < tail_; ++head_, ++place) {
      while (place >= slabs_.start(slab + 1)) ++slab;
      destination_[queue_[head_]] = slab;
    }
    placed_ += level.global_size();
    return level.global_size();
  }

  void queue_neighbours(Index begin, Index end) {
    constexpr Index ahead = 8;
    const CsrView &ghost = source_.ghost;
    std::vector<PetscInt> reached;
    for (Index q = begin; q < end; ++q) {
      __builtin_prefetch(own_.start + queue_[std::min(q + 2 * ahead, end - 1)]);
      __builtin_prefetch(own_.column + own_.start[queue_[std::min(q + ahead, end - 1)]]);
      const Index i = queue_[q];
      for (PetscInt k = own_.start[i]; k < own_.start[i + 1]; ++k) queue(static_cast<Index>(own_.column[k]));
      if (ghost.start == nullptr) continue;
      for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
        if (std::exchange(is_new_ghost_[ghost.column[k]], 0) != 0)
          reached.push_back(source_.ghost_ids[ghost.column[k]]);
    }
    for (const PetscInt row : comm_.deliver(reached, [&](PetscInt id) { return slabs_.owner(id); }))
      queue(static_cast<Index>(row - slabs_.first()));
  }

  const RowSource &source_;
  const Layout &slabs_;  ///< of the places in the order, as of the rows
  const Communicator &comm_;
  Csr scratch_;
  CsrView own_;
  std::vector<std::uint8_t> is_new_, is_new_ghost_;
  std::vector<Index> queue_;
  Index head_ = 0, tail_ = 0, seed_ = 0;
  PetscInt placed_ = 0;
  std::vector<int> destination_;
};

/// How many entries of all ranks would be in other ranks' columns.
double count_crossings(const RowSource &source, const std::vector<int> &destination) {
  const std::vector<int> of_ghost = values_of_ghosts(source, destination);
  const CsrView &ghost = source.ghost;
  std::int64_t crossings = 0;
  source.each_row(0, source.rows.size(), [&](Index i, const CsrView &own, Index at) {
    for (PetscInt k = own.start[at]; k < own.start[at + 1]; ++k)
      crossings += destination[own.column[k]] != destination[i] ? 1 : 0;
    if (ghost.start == nullptr) return;
    for (PetscInt k = ghost.start[i]; k < ghost.start[i + 1]; ++k)
      crossings += of_ghost[ghost.column[k]] != destination[i] ? 1 : 0;
  });
  return source.rows.comm().sum(static_cast<double>(crossings));
}

}  // namespace

std::shared_ptr<const Migration> find_slabs(Executor &exec, const RowSource &source) {
  const Logged logged(Event::Number);
  const EntryCounts entries = count_couplings(source);
  if (!may_gain(source.rows, entries)) return nullptr;
  const std::vector<int> destination = SlabSearch(source).destinations();
  if (least_gain * count_crossings(source, destination) > entries.remote) return nullptr;
  return std::make_shared<Migration>(exec, source.rows, destination);
}

}  // namespace dpcg
