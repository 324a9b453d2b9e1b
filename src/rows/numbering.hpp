// The order in which a matrix without diagonals is stored.
#pragma once

#include "exec/permutation.hpp"
#include "rows/lines.hpp"

namespace dpcg {

/// Larger windows leave less padding, and smaller ones keep more of their rows in the cache.
constexpr Index window_rows = 2048;

constexpr Index windows_of(Index rows) {
  return (rows + window_rows - 1) / window_rows;
}

/// The room that one triangle needs in the executor's slices.
struct SliceShape {
  std::vector<Index> width;  ///< the longest row of each slice
  std::size_t entries = 0;
};

/// The rows come colour by colour, so that those of a colour can be relaxed at once. Within a colour they come window
/// by window, where a window is some thousand rows that lie near each other. Within a window they are sorted by the
/// lengths of their two triangles, so that slices need little padding. All this depends on the pattern alone.
///
/// Or it follows lines, which depend on the values. The colours of single rows then come first, and are as above. In
/// the others, the rows come line by line.
struct Numbering : Permutation {
  explicit Numbering(Executor &exec) : Permutation(exec), piece_start(exec), colour_start(exec), run_start(exec) {}

  int colours() const { return static_cast<int>(colour_start.size()) - 1; }
  Levels levels() const { return {colours(), colour_start.host(), colour_start.data()}; }
  Windows windows(Side side) const {
    return {windows_of(size()), window_rows, size(), colours(), piece_start.on(side)};
  }

  bool has_lines() const { return !first_run.empty(); }
  Index rows_of_run() const { return size() / first_run.back(); }

  Mirrored<Index> piece_start;
  Mirrored<Index> colour_start;
  SliceShape lower_shape, upper_shape;
  std::uint64_t fingerprint = 0;  ///< of the pattern

  // With lines.
  int single_colours = 0;
  Mirrored<Index> run_start;     ///< a run is the work of one thread: whole lines, or single rows, of one colour
  std::vector<Index> first_run;  ///< of each colour, and then the number of runs
  double share_in_lines = 0;     ///< of the ties of its LineSample
};

/// For this rank's own block. Returns `known` if that is of the same pattern, and null if the rows need too many
/// colours. Not collective.
std::shared_ptr<const Numbering> number_rows(Executor &exec, const RowSource &source,
                                             const std::shared_ptr<const Numbering> &known = nullptr);

/// The same, line by line.
std::shared_ptr<const Numbering> number_lines(Executor &exec, const RowSource &source,
                                              const std::shared_ptr<const Numbering> &known = nullptr);

/// Whether it has lines that hold nearly as many of the ties as they did for the values that it was made for.
bool follows_lines(const Numbering &numbering, const LineSample &sample);

}  // namespace dpcg
