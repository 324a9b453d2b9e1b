#include "systems/checkerboard/twin_tiles.hpp"

#include "cpu/pack.hpp"
#include "exec/parallel.hpp"
#include "exec/scalars.hpp"

namespace dpcg {
namespace {

/// Takes tiles in ascending order, and remembers the first of each kind for as long as that kind recurs.
template <class Real>
class TwinFinder {
 public:
  explicit TwinFinder(const std::vector<const Real *> &arrays) : arrays_(arrays) {}

  /// Tiles go by their first places.
  Index twin_of(Index tile) {
    const std::uint64_t key = key_of(tile);
    Seen &seen = seen_[key >> (64 - table_bits)];
    if (seen.credit > 0 && seen.key == key && are_equal(seen.tile, tile)) {
      seen.credit = most_credit;
      return seen.tile;
    }
    if (--seen.credit <= 0) seen = {key, tile, 1};
    return tile;
  }

 private:
  // The sweeps are to find all these tiles in the second-level cache.
  static constexpr int table_bits = 10, most_credit = 16;
  using Words = Lanes<Pack<2>, std::uint64_t>;
  static constexpr Index per_register = sizeof(Words) / sizeof(Real);
  struct Seen {
    std::uint64_t key = 0;
    Index tile = 0;
    int credit = 0;  ///< how many other tiles it takes to push it out
  };

  static Words bits_at(const Real *at) {
    Words words;
    std::memcpy(&words, at, sizeof words);
    return words;
  }
  std::uint64_t key_of(Index tile) const {
    constexpr std::uint64_t golden = 0x9E3779B97F4A7C15;
    Words mixed{};
    for (Index k = 0; k < tile_places; k += per_register) mixed = (mixed << 2) + mixed + bits_at(arrays_[0] + tile + k);
    return (mixed[0] * golden + mixed[1]) * golden;
  }
  bool are_equal(Index earlier, Index tile) const {
    Words differences{};
    for (const Real *array : arrays_) {
      Pack<2>::prefetch(array + tile);
#pragma GCC unroll 8
      for (Index k = 0; k < tile_places; k += per_register)
        differences |= bits_at(array + earlier + k) ^ bits_at(array + tile + k);
    }
    return (differences[0] | differences[1]) == 0;
  }

  const std::vector<const Real *> &arrays_;
  std::array<Seen, std::size_t{1} << table_bits> seen_{};
};

template <class Real>
void find_on_host(const ColourRows<Real> &rows, Index tiles, Buffer<Index> &twin) {
  // If a greater share of the tiles has no twin, a sweep loses more by its branches than it saves.
  constexpr double most_single = 0.25;
  std::vector<const Real *> arrays = {rows.inverse};
  rows.each_arm([&](int m) { arrays.push_back(rows.arm[m]); });
  if (rows.row_sum != nullptr) arrays.push_back(rows.row_sum);
  std::vector<Index> back = find_twin_tiles(twin.executor(), arrays, tiles);
  if (static_cast<double>(std::count(back.begin(), back.end(), 0)) > most_single * tiles) {
    twin.clear();
    return;
  }
  back.resize(back.size() + prefetch_distance / tile_places);
  twin.assign(back);
}

template <class Real>
void find_by_kernels(const ColourRows<Real> &rows, Index tiles, Buffer<Index> &twin) {
  // A device has no branches to lose by, but it reads all arrays once more.
  constexpr double least_repeated = 0.25;
  Executor &exec = twin.executor();
  TileTable table{};
  table.stride = (tiles / TileTable::most_samples + 1) | 1;
  table.samples = (tiles + table.stride - 1) / table.stride;
  Buffer<Index> key(exec), sample_key(exec), model(exec);
  key.reserve(tiles);
  sample_key.reserve(table.samples);
  model.reserve(TileTable::slots);
  table.key = key;
  table.sample_key = sample_key;
  table.model = model;

  TileKeys<Real> keys{};
  keys.terms = keys.begin(tiles);
  keys.inverse = rows.inverse;
  keys.table = table;
  exec.run(keys, tiles);
  ChooseModels vote{};
  vote.table = table;
  if (sums_of(exec, vote, TileTable::slots)[0] <= least_repeated * table.samples) {
    twin.clear();
    return;
  }

  twin.reserve(tiles);
  MatchTiles<Real> match{};
  match.terms = keys.terms;
  match.rows = rows;
  match.table = table;
  match.twin = twin;
  exec.run(match, tiles);
}

}  // namespace

template <class Real>
void find_twins(const ColourRows<Real> &rows, Index tiles, Buffer<Index> &twin) {
  if (twin.executor().on_host()) {
    find_on_host(rows, tiles, twin);
  } else {
    find_by_kernels(rows, tiles, twin);
  }
}

template <class Real>
std::vector<Index> find_twin_tiles(const Executor &exec, const std::vector<const Real *> &arrays, Index tiles) {
  std::vector<Index> back(tiles);
  in_parts(exec, threads_for(exec, tiles), tiles, [&](int /*part*/, Index begin, Index end) {
    TwinFinder<Real> finder(arrays);
    for (Index t = begin; t < end; ++t) back[t] = t * tile_places - finder.twin_of(t * tile_places);
  });
  return back;
}

template void find_twins(const ColourRows<float> &, Index, Buffer<Index> &);
template void find_twins(const ColourRows<double> &, Index, Buffer<Index> &);
template std::vector<Index> find_twin_tiles(const Executor &, const std::vector<const float *> &, Index);
template std::vector<Index> find_twin_tiles(const Executor &, const std::vector<const double *> &, Index);

}  // namespace dpcg
