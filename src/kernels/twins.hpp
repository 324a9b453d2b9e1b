// Finds tiles of a colour that have the same rows, without the host: see checkerboard/twin_tiles.hpp.
#pragma once

#include <cstring>

#include "kernels/red_black.hpp"

namespace dpcg {

/// The kinds of tile are told apart by a key. Each slot of a table has a model for one kind, chosen from a sample.
struct TileTable {
  static constexpr Index slots = 512, most_samples = 1024;
  Index *key;         ///< of each tile
  Index *sample_key;  ///< of every `stride`-th
  Index *model;       ///< the tile of each slot
  Index stride, samples;
};

/// A key is a checksum of the diagonal entries.
template <class Real>
struct TileKeys : SegmentedKernel<double> {
  const Real *inverse;
  TileTable table;
  DPCG_INLINE std::size_t begin(Index tile) const { return static_cast<std::size_t>(tile) * tile_places; }
  DPCG_INLINE double term(Index /*tile*/, std::size_t k) const {
    constexpr std::uint32_t golden = 0x9E3779B9U;
    const auto single = static_cast<float>(inverse[k]);
    std::uint32_t bits = 0;
    std::memcpy(&bits, &single, sizeof bits);
    const std::uint32_t mixed = (bits + static_cast<std::uint32_t>(k % tile_places)) * golden;
    return (mixed ^ mixed >> 15) * golden >> (tile_shift + 1);
  }
  DPCG_INLINE void finish(Index tile, double sum) const {
    table.key[tile] = static_cast<Index>(sum);
    if (tile % table.stride == 0) table.sample_key[tile / table.stride] = static_cast<Index>(sum);
  }
};

/// The samples of each slot vote, by the rule of Boyer and Moore. The sum counts those that repeat the key of a model.
struct ChooseModels : ScalarKernel<1> {
  TileTable table;
  DPCG_INLINE void operator()(Index slot, double *sum) const {
    Index chosen = 0;
    Index chosen_key = -1;
    Index votes = 0;
    Index repeats = 0;
    for (Index s = 0; s < table.samples; ++s) {
      const Index key = table.sample_key[s];
      if (key % TileTable::slots != slot) continue;
      if (key == chosen_key) {
        ++votes;
        ++repeats;
      } else if (--votes <= 0) {
        chosen = s;
        chosen_key = key;
        votes = 1;
      }
    }
    table.model[slot] = chosen * table.stride;
    sum[0] += repeats;
  }
};

/// A tile's twin is the model in its slot, if no entry of the two differs.
template <class Real>
struct MatchTiles : SegmentedKernel<float> {
  ColourRows<Real> rows;
  TileTable table;
  Index *twin;
  DPCG_INLINE std::size_t begin(Index tile) const { return static_cast<std::size_t>(tile) * tile_places; }
  DPCG_INLINE float term(Index tile, std::size_t k) const {
    const std::size_t of_model = k - distance_to_model(tile);
    int differences = 0;
    const auto compare = [&](const Real *array) DPCG_LAMBDA { differences += array[k] != array[of_model] ? 1 : 0; };
    compare(rows.inverse);
    rows.each_arm([&](int m) DPCG_LAMBDA { compare(rows.arm[m]); });
    if (rows.row_sum != nullptr) compare(rows.row_sum);
    return static_cast<float>(differences);
  }
  DPCG_INLINE void finish(Index tile, float differences) const {
    twin[tile] = differences == 0 ? distance_to_model(tile) : 0;
  }

 private:
  DPCG_INLINE Index distance_to_model(Index tile) const {
    return (tile - table.model[table.key[tile] % TileTable::slots]) * tile_places;
  }
};

}  // namespace dpcg
