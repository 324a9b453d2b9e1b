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

/// Into so many pieces the searches cut what the last has left, but for the final one, which cuts a piece for each
/// rank. Three searches make boxes. Each costs its rounds of messages, so a few ranks take slabs, and some more take
/// pencils.
struct Cuts {
  explicit Cuts(int ranks)
      : searches(ranks < 6    ? 1
                 : ranks < 18 ? 2
                              : 3),
        pieces(searches == 1 ? ranks : std::max(static_cast<int>(std::lround(std::pow(ranks, 1.0 / searches))), 3)) {}
  int searches, pieces;
};

/// By what such pieces of a solid body would have. So a good split into many pieces is never searched.
bool may_gain(const Layout &layout, const EntryCounts &entries) {
  const Cuts cuts(layout.comm().size());
  const double share_of_slabs =
      cuts.searches * (cuts.pieces - 1) / std::cbrt(static_cast<double>(layout.global_size()));
  return entries.remote_share() > std::max(least_remote_share, least_gain * share_of_slabs);
}

/// The rows in pieces, each of which is meant for a range of ranks, and has as many rows as those.
struct Pieces {
  int count, ranks;
  std::vector<int> of_row;

  int first_rank(int piece) const { return static_cast<int>(std::int64_t{piece} * ranks / count); }
  int of_rank(int rank) const { return static_cast<int>(((std::int64_t{rank} + 1) * count - 1) / ranks); }
};

/// Cuts each piece into slabs, by the order in which one search of the whole graph reaches its rows. It takes one level
/// in each round of messages.
class SlabSearch {
 public:
  /// There are to be `count` slabs in all.
  SlabSearch(const RowSource &source, const Pieces &pieces, int count)
      : source_(source),
        layout_(source.rows),
        comm_(layout_.comm()),
        own_(source.own(0, layout_.size(), scratch_)),
        pieces_(pieces),
        slabs_{count, pieces.ranks, std::vector<int>(layout_.size())},
        is_new_(layout_.size(), 1),
        is_new_ghost_(source.ghost_ids.size(), 1),
        queue_(static_cast<std::size_t>(layout_.size()) + 1),
        next_place_(pieces.count) {
    for (int piece = 0; piece < pieces.count; ++piece) next_place_[piece] = layout_.start(pieces.first_rank(piece));
  }

  /// It starts from the rim of that piece.
  Pieces cut_from(int piece) {
    // Enough for a flat mesh. A chain would take as many rounds as it has rows.
    const auto most_rounds = static_cast<int>(2 * std::sqrt(static_cast<double>(layout_.global_size())));
    queue_corner(piece);
    for (int round = 0; round < most_rounds && !has_only_last_slabs_left(); ++round) {
      const Index first = head_;
      if (place_queued() > 0) {
        queue_neighbours(first, head_);
      } else if (!queue_seed()) {
        break;
      }
    }
    for (Index i = 0; i < layout_.size(); ++i) queue(i);
    place_queued();
    return std::move(slabs_);
  }

 private:
  struct Cursor {
    PetscInt place = 0, end_of_slab = 0;
    int slab = 0;
  };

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
  void queue_corner(int piece) {
    constexpr PetscInt none = std::numeric_limits<PetscInt>::max();
    Index corner = 0;
    PetscInt least = none;
    for (Index i = 0; i < layout_.size(); ++i) {
      if (length_of(i) >= least || !has_neighbours(i) || pieces_.of_row[i] != piece) continue;
      corner = i;
      least = length_of(i);
    }
    const std::vector<PetscInt> of_rank = comm_.gather(least);
    const auto shortest = std::min_element(of_rank.begin(), of_rank.end());
    if (shortest - of_rank.begin() == comm_.rank() && least < none) queue(corner);
  }

  /// The first row with neighbours that the search has not reached. Returns whether there is one.
  bool queue_seed() {
    const Index n = layout_.size();
    while (seed_ < n && (is_new_[seed_] == 0 || !has_neighbours(seed_))) ++seed_;
    const auto owner = static_cast<int>(comm_.min(seed_ < n ? comm_.rank() : comm_.size()));
    if (owner == comm_.rank()) queue(seed_);
    return owner < comm_.size();
  }

  bool has_only_last_slabs_left() const {
    for (int piece = 0; piece < pieces_.count; ++piece) {
      const int last_slab = slabs_.of_rank(pieces_.first_rank(piece + 1) - 1);
      if (next_place_[piece] < layout_.start(slabs_.first_rank(last_slab))) return false;
    }
    return true;
  }

  /// Gives the next places of their pieces to the rows that wait in the queues. Returns how many there are on all
  /// ranks.
  double place_queued() {
    std::vector<double> here(pieces_.count);
    for (Index q = head_; q < tail_; ++q) ++here[pieces_.of_row[queue_[q]]];
    std::vector<double> up_to_here = here;
    std::vector<double> all = here;
    comm_.scan(up_to_here.data(), pieces_.count);
    comm_.reduce(all.data(), pieces_.count, MPI_SUM);
    std::vector<Cursor> cursors(pieces_.count);
    for (int piece = 0; piece < pieces_.count; ++piece) {
      cursors[piece].place = next_place_[piece] + static_cast<PetscInt>(up_to_here[piece] - here[piece]);
      next_place_[piece] += static_cast<PetscInt>(all[piece]);
    }
    for (; head_ < tail_; ++head_) slabs_.of_row[queue_[head_]] = take_place(cursors[pieces_.of_row[queue_[head_]]]);
    return std::accumulate(all.begin(), all.end(), 0.0);
  }

  /// Returns its slab.
  int take_place(Cursor &cursor) const {
    if (cursor.place >= cursor.end_of_slab) {
      cursor.slab = slabs_.of_rank(layout_.owner(cursor.place));
      cursor.end_of_slab = layout_.start(slabs_.first_rank(cursor.slab + 1));
    }
    ++cursor.place;
    return cursor.slab;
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
    for (const PetscInt row : comm_.deliver(reached, [&](PetscInt id) { return layout_.owner(id); }))
      queue(static_cast<Index>(row - layout_.first()));
  }

  const RowSource &source_;
  const Layout &layout_;  ///< of the places in the order, as of the rows
  const Communicator &comm_;
  Csr scratch_;
  CsrView own_;
  const Pieces &pieces_;
  Pieces slabs_;
  std::vector<std::uint8_t> is_new_, is_new_ghost_;
  std::vector<Index> queue_;
  Index head_ = 0, tail_ = 0, seed_ = 0;
  std::vector<PetscInt> next_place_;  ///< of each piece
};

/// Each search starts from the middle of the earlier ones, and so crosses them.
std::vector<int> find_destinations(const RowSource &source) {
  const int ranks = source.rows.comm().size();
  const Cuts cuts(ranks);
  Pieces pieces{1, ranks, std::vector<int>(source.rows.size())};
  int middle = 0;
  for (int search = 1; search <= cuts.searches; ++search) {
    pieces = SlabSearch(source, pieces, search < cuts.searches ? pieces.count * cuts.pieces : ranks).cut_from(middle);
    middle = middle * cuts.pieces + cuts.pieces / 2;
  }
  return std::move(pieces.of_row);
}

}  // namespace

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

std::shared_ptr<const Migration> find_slabs(Executor &exec, const RowSource &source) {
  const Logged logged(Event::Number);
  const EntryCounts entries = count_couplings(source);
  if (!may_gain(source.rows, entries)) return nullptr;
  const std::vector<int> destination = find_destinations(source);
  if (least_gain * count_crossings(source, destination) > entries.remote) return nullptr;
  return std::make_shared<Migration>(exec, source.rows, destination);
}

}  // namespace dpcg
