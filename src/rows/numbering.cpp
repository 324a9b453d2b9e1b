#include "rows/numbering.hpp"

#include <numeric>

#include "exec/parallel.hpp"
#include "support/log.hpp"

namespace dpcg {
namespace {

/// Eight hashes run side by side, which hides the latency of a multiplication.
std::uint64_t checksum(const PetscInt *entry, std::size_t count, std::uint64_t seed) {
  constexpr std::size_t lanes = 8;
  const auto mixed = [](std::uint64_t hash, std::uint64_t word) { return (hash ^ word) * 0x9E3779B97F4A7C15U; };
  std::array<std::uint64_t, lanes> hash{};
  std::size_t k = 0;
  for (; k + lanes <= count; k += lanes) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes; ++lane) hash[lane] = mixed(hash[lane], entry[k + lane]);
  }
  const std::uint64_t of_rest = std::accumulate(entry + k, entry + count, seed, mixed);
  return std::accumulate(hash.begin(), hash.end(), of_rest, mixed);
}

std::uint64_t fingerprint_of(const CsrView &rows, Index count) {
  const std::uint64_t of_lengths = checksum(rows.start, static_cast<std::size_t>(count) + 1, 1);
  return checksum(rows.column + rows.start[0], rows.start[count] - rows.start[0], of_lengths);
}

/// Rows of one class are padded to one length. Long rows bear coarser classes.
constexpr int length_classes = 32;
int class_of(Index length) {
  constexpr Index exact = 16, step = 6;
  return length < exact ? length : std::min(exact + (length - exact) / step, length_classes - 1);
}

/// Sorts windows by counting. Greedy colouring leaves most rows in its first colours, and those are stored last: the
/// residual that a sweep leaves there is zero.
class WindowSorter {
 public:
  WindowSorter(const Sequence &sequence, const Colouring &colouring, int slice_shift, Numbering &numbering)
      : lower(numbering.lower_shape),
        upper(numbering.upper_shape),
        sequence_(sequence),
        colouring_(colouring),
        colour_(colouring.of_row.data()),
        slice_shift_(slice_shift),
        numbering_(numbering) {
    for (int difference = -most_colours; difference <= most_colours; ++difference) {
      const int side = difference > 0 ? 0 : 1;
      tally_[difference + most_colours] = difference == 0 ? 0 : std::uint64_t{1} << (32 * side);
    }
  }

  /// Returns false if an entry joins two rows of one colour that are not tied.
  bool sort(Index window) {
    const Index begin = window * window_rows;
    if (!measure(begin, std::min(window_rows, numbering_.size() - begin))) return false;
    const int colours = numbering_.colours();
    const int classes = classes_;
    const int per_colour = classes * classes;
    next_.assign(static_cast<std::size_t>(colours) * per_colour, 0);
    for (Measured &row : measured_) {
      // Every other class of lower lengths takes the upper ones backwards, so that neighbours in the order are alike.
      const int first = class_of(row.lower);
      const int second = class_of(row.upper) + first % 2 * (classes - 1 - 2 * class_of(row.upper));
      const bool is_in_line = colour_[row.index] < colouring_.line_colours;
      row.key = (colours - 1 - colour_[row.index]) * per_colour + (is_in_line ? 0 : first * classes + second);
      ++next_[row.key];
    }
    auto counts = next_.begin();
    numbering_.windows(Side::Host).each_piece(window, [&](Index first, Index /*end*/) {
      counts = std::exclusive_scan(counts, counts + per_colour, counts, first);
    });
    Index *order = numbering_.order.host();
    Index *place = numbering_.place.host();
    const int shift = slice_shift_;
    for (const Measured row : measured_) {
      const Index p = next_[row.key]++;
      order[p] = row.index;
      place[row.index] = p;
      lower.width[p >> shift] = std::max(lower.width[p >> shift], row.lower);
      upper.width[p >> shift] = std::max(upper.width[p >> shift], row.upper);
    }
    return true;
  }

  SliceShape lower, upper;  ///< as far as the windows sorted here have a say

 private:
  struct Measured {
    Index index, lower, upper, key;
  };

  /// A row with one entry in its own colour is taken to have it on the diagonal. Any other such row is refused by the
  /// intake, or is all zeros.
  bool measure(Index begin, Index count) {
    measured_.resize(count);
    Measured *next = measured_.data();
    const Colour *colour = colour_;
    const Pair<bool> *ties = colouring_.ties.empty() ? nullptr : colouring_.ties.data();
    Index longest = 0;
    std::ptrdiff_t most_in_own_colour = 0;
    std::uint64_t all = 0;
    sequence_.each(begin, begin + count, [&](Index i, const PetscInt *first, const PetscInt *end) DPCG_LAMBDA {
      const std::uint64_t *tally = tally_.data() + most_colours - colour[i];
      std::uint64_t both = 0;
      for (const PetscInt *j = first; j < end; ++j) both += tally[colour[*j]];
      const auto left = static_cast<Index>(both & 0xFFFFFFFFU);
      const auto right = static_cast<Index>(both >> 32);
      const int tied = ties != nullptr ? int{ties[i].first} + int{ties[i].second} : 0;
      most_in_own_colour = std::max(most_in_own_colour, end - first - left - right - tied);
      longest = std::max({longest, left, right});
      all += both;
      *next++ = {i, left, right, 0};
    });
    lower.entries += all & 0xFFFFFFFFU;
    upper.entries += all >> 32;
    classes_ = class_of(longest) + 1;
    return most_in_own_colour <= 1;
  }

  const Sequence &sequence_;
  const Colouring &colouring_;
  const Colour *colour_;
  int slice_shift_;
  Numbering &numbering_;
  /// By the difference of two colours: counts a lower entry in its low half, and an upper one in its high half.
  std::array<std::uint64_t, 2 * most_colours + 1> tally_{};
  int classes_ = 0;
  std::vector<Measured> measured_;
  std::vector<Index> next_;
};

/// Finds where each colour of each window begins.
void lay_out_pieces(const Sequence &sequence, const std::vector<Colour> &colour, Numbering &numbering) {
  const Index n = sequence.size();
  const Index windows = windows_of(n);
  std::vector<std::array<Index, most_colours>> count(windows);
  int colours = 0;
  for (Index s = 0; s < n; ++s) {
    const Colour c = colour[sequence[s]];
    ++count[s / window_rows][c];
    colours = std::max(colours, c + 1);
  }
  std::vector<Index> colour_start{0};
  std::vector<Index> piece_start{0};
  for (int c = colours - 1; c >= 0; --c) {
    for (const auto &of_window : count) piece_start.push_back(piece_start.back() + of_window[c]);
    colour_start.push_back(piece_start.back());
  }
  numbering.piece_start.assign(piece_start);
  numbering.colour_start.assign(colour_start);
}

void include(SliceShape &all, const SliceShape &part) {
  for (std::size_t s = 0; s < all.width.size(); ++s) all.width[s] = std::max(all.width[s], part.width[s]);
  all.entries += part.entries;
}

/// Returns false if the colouring is not one.
bool sort_windows(Executor &exec, const Sequence &sequence, const Colouring &colouring, Numbering &numbering) {
  numbering.order.reserve(sequence.size());
  numbering.place.reserve(sequence.size());
  lay_out_pieces(sequence, colouring.of_row, numbering);
  const Index slices = ((numbering.size() - 1) >> exec.slice_shift()) + 1;
  numbering.lower_shape = {std::vector<Index>(slices), 0};
  numbering.upper_shape = numbering.lower_shape;
  const int parts = threads_for(exec, numbering.size());
  std::vector<SliceShape> lower(parts), upper(parts);
  std::vector<char> is_proper(parts);
  in_parts(exec, parts, windows_of(numbering.size()), [&](int part, Index begin, Index end) {
    WindowSorter sorter(sequence, colouring, exec.slice_shift(), numbering);
    Index window = begin;
    while (window < end && sorter.sort(window)) ++window;
    is_proper[part] = window == end ? 1 : 0;
    lower[part] = std::move(sorter.lower);
    upper[part] = std::move(sorter.upper);
  });
  for (int part = 0; part < parts; ++part) {
    include(numbering.lower_shape, lower[part]);
    include(numbering.upper_shape, upper[part]);
  }
  if (std::count(is_proper.begin(), is_proper.end(), 0) > 0) return false;
  numbering.order.publish();
  numbering.place.publish();
  return true;
}

/// A CPU takes many rows in one loop, and a device wants many threads.
void lay_out_runs(Executor &exec, const Colouring &colouring, Numbering &numbering) {
  const Index least_rows = exec.on_host() ? 256 : 1;
  const Index *order = numbering.order.host();
  const Index *colour_start = numbering.colour_start.host();
  std::vector<Index> run_start;
  for (int c = 0; c < numbering.colours(); ++c) {
    numbering.first_run.push_back(static_cast<Index>(run_start.size()));
    for (Index p = colour_start[c]; p < colour_start[c + 1];) {
      run_start.push_back(p);
      p += least_rows;
      while (p < colour_start[c + 1] && colouring.ties[order[p]].first) ++p;
    }
  }
  numbering.first_run.push_back(static_cast<Index>(run_start.size()));
  run_start.push_back(numbering.size());
  numbering.run_start.assign(run_start);
  numbering.single_colours = numbering.colours() - colouring.line_colours;
}

/// `arrange(rows, sequence, pattern, numbering)` returns whether it has succeeded.
template <class Arrange>
std::shared_ptr<const Numbering> find_numbering(Executor &exec, const RowSource &source,
                                                const std::shared_ptr<const Numbering> &known, Arrange arrange) {
  const Logged logged(Event::Number);
  const Index n = source.rows.size();
  if (n == 0) return nullptr;
  Csr scratch;
  const CsrView rows = source.own(0, n, scratch);
  const std::uint64_t fingerprint = fingerprint_of(rows, n);
  if (known && known->size() == n && known->fingerprint == fingerprint) return known;

  auto result = std::make_shared<Numbering>(exec);
  result->fingerprint = fingerprint;
  const Sequence sequence(rows, n);
  for (const Pattern pattern : {Pattern::Symmetric, Pattern::Any})
    if (arrange(rows, sequence, pattern, *result)) return result;
  return nullptr;
}

}  // namespace

std::shared_ptr<const Numbering> number_rows(Executor &exec, const RowSource &source,
                                             const std::shared_ptr<const Numbering> &known) {
  const auto arrange = [&](const CsrView & /*rows*/, const Sequence &sequence, Pattern pattern, Numbering &numbering) {
    const std::optional<Colouring> colouring = colour_greedily(sequence, pattern);
    return colouring && sort_windows(exec, sequence, *colouring, numbering);
  };
  return find_numbering(exec, source, known, arrange);
}

std::shared_ptr<const Numbering> number_lines(Executor &exec, const RowSource &source,
                                              const std::shared_ptr<const Numbering> &known) {
  const auto arrange = [&](const CsrView &rows, const Sequence &sequence, Pattern pattern, Numbering &numbering) {
    std::optional<TracedLines> lines = trace_lines(exec, rows, sequence, pattern);
    if (!lines || !sort_windows(exec, Sequence(rows, std::move(lines->rows)), lines->colouring, numbering))
      return false;
    lay_out_runs(exec, lines->colouring, numbering);
    numbering.share_in_lines = LineSample(source).share_adjacent_in(numbering);
    return true;
  };
  return find_numbering(exec, source, known, arrange);
}

bool follows_lines(const Numbering &numbering, const LineSample &sample) {
  constexpr double nearly = 0.95;
  return numbering.has_lines() && sample.share_adjacent_in(numbering) >= nearly * numbering.share_in_lines;
}

}  // namespace dpcg
