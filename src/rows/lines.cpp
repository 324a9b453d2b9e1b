#include "rows/lines.hpp"

#include "exec/parallel.hpp"
#include "rows/row_sample.hpp"
#include "rows/strong_pair.hpp"

namespace dpcg {
namespace {

std::vector<Pair<Index>> telling_columns(const Rows &source, const std::vector<Index> &list) {
  const Csr picked = source.picked(list);
  std::vector<Pair<Index>> result(list.size());
  for (std::size_t s = 0; s < list.size(); ++s)
    result[s] = StrongPair(picked.view(), static_cast<Index>(s), list[s]).telling_columns();
  return result;
}

/// The rows that each row is tied to, or -1.
std::vector<Pair<Index>> find_ties(Executor &exec, const CsrView &rows, Index count) {
  std::vector<Pair<Index>> tie(count);
  for_each_row(exec, count, [&](Index i) {
    rows.prefetch(rows.start[i], rows.start[i + 1] - rows.start[i]);
    tie[i] = StrongPair(rows, i, i).columns(tying_factor);
  });
  const auto if_mutual = [&](Index i, Index j) { return j >= 0 && includes(tie[j], i) ? j : -1; };
  for (Index i = 0; i < count; ++i) tie[i] = {if_mutual(i, tie[i].first), if_mutual(i, tie[i].second)};
  return tie;
}

/// Each line in turn takes the least colour that no neighbour has. Single rows have a palette of their own.
class LineTracer {
 public:
  LineTracer(const CsrView &rows, std::vector<Pair<Index>> tie, Pattern pattern)
      : rows_(rows), tie_(std::move(tie)), forbidden_(pattern == Pattern::Any ? tie_.size() : 0) {
    for (int c = 0; c < open; ++c) bit_[c] = ColourSet{1} << c;
    lines_.rows.reserve(tie_.size());
    lines_.colouring.of_row.assign(tie_.size(), none);
    lines_.colouring.ties.resize(tie_.size());
  }

  bool is_traced(Index i) const { return lines_.colouring.of_row[i] != none; }
  bool is_end(Index i) const { return tie_[i].first < 0 || tie_[i].second < 0; }
  bool is_complete() const { return lines_.rows.size() == tie_.size(); }

  /// Follows the ties from row i for as long as they lead to new rows.
  void trace_from(Index i) {
    while (i >= 0) i = trace_line(i);
  }

  std::optional<TracedLines> finish() {
    if (!colours_suffice_) return std::nullopt;
    Colouring &colouring = lines_.colouring;
    const int unused = palette - colouring.line_colours;
    for (Colour &colour : colouring.of_row) colour = static_cast<Colour>(colour < palette ? colour : colour - unused);
    return std::move(lines_);
  }

 private:
  static constexpr int palette = 31;
  static constexpr Colour open = 2 * palette;  ///< of the line in hand
  static constexpr Colour none = open + 1;

  /// Returns the row at which it would have touched itself; else -1.
  Index trace_line(Index i) {
    Colour *colour = lines_.colouring.of_row.data();
    const std::size_t first = lines_.rows.size();
    ColourSet taken = 0;
    while (i >= 0) {
      int contacts = 0;
      for (PetscInt k = rows_.start[i]; k < rows_.start[i + 1]; ++k) {
        taken |= bit_[colour[rows_.column[k]]];
        contacts += colour[rows_.column[k]] == open ? 1 : 0;
      }
      if (contacts > 1) break;
      if (!forbidden_.empty()) taken |= forbidden_[i];
      colour[i] = open;
      lines_.rows.push_back(i);
      i = next_of(i);
    }
    close_line(first, taken);
    return i;
  }

  Index next_of(Index i) const {
    for (const Index j : {tie_[i].first, tie_[i].second})
      if (j >= 0 && !is_traced(j)) return j;
    return -1;
  }

  void close_line(std::size_t first, ColourSet taken) {
    Colouring &colouring = lines_.colouring;
    const std::size_t last = lines_.rows.size() - 1;
    const int base = last > first ? 0 : palette;
    const int least = std::min(lowest_bit(~(taken >> base)), palette);
    colours_suffice_ = colours_suffice_ && least < palette;
    if (last > first) colouring.line_colours = std::max(colouring.line_colours, least + 1);
    const auto colour = static_cast<Colour>(base + least % palette);
    for (std::size_t s = first; s <= last; ++s) {
      const Index i = lines_.rows[s];
      colouring.of_row[i] = colour;
      colouring.ties[i] = {s > first, s < last};
      if (forbidden_.empty()) continue;
      for (PetscInt k = rows_.start[i]; k < rows_.start[i + 1]; ++k) forbidden_[rows_.column[k]] |= bit_[colour];
    }
  }

  CsrView rows_;
  std::vector<Pair<Index>> tie_;
  std::vector<ColourSet> forbidden_;
  std::array<ColourSet, none + 1> bit_{};
  bool colours_suffice_ = true;
  TracedLines lines_;
};

}  // namespace

/// Rough coefficients give many a row two strong neighbours, but seldom the same two as those have.
LineSample::LineSample(const Rows &source) : rows_(source.rows.size()) {
  const std::vector<Index> list = sampled_rows(rows_);
  samples_ = list.size();
  const std::vector<Pair<Index>> of_list = telling_columns(source, list);
  std::vector<Index> neighbours;
  for (std::size_t s = 0; s < list.size(); ++s) {
    for (const Index j : {of_list[s].first, of_list[s].second}) {
      if (j < 0) continue;
      ties_.push_back({list[s], j});
      neighbours.push_back(j);
    }
  }
  if (!suits_lines()) return;
  const std::vector<Pair<Index>> of_neighbours = telling_columns(source, neighbours);
  std::vector<Pair<Index>> mutual;
  for (std::size_t k = 0; k < ties_.size(); ++k)
    if (includes(of_neighbours[k], ties_[k].first)) mutual.push_back(ties_[k]);
  ties_ = std::move(mutual);
}

bool LineSample::suits_lines() const {
  return static_cast<double>(ties_.size()) > least_line_share * 2 * static_cast<double>(samples_);
}

double LineSample::share_adjacent_in(const Permutation &order) const {
  if (order.size() != rows_ || ties_.empty()) return 0;
  const Index *place = order.place.host();
  const auto is_adjacent = [&](Pair<Index> tie) { return std::abs(place[tie.first] - place[tie.second]) == 1; };
  return static_cast<double>(std::count_if(ties_.begin(), ties_.end(), is_adjacent)) /
         static_cast<double>(ties_.size());
}

std::optional<TracedLines> trace_lines(Executor &exec, const CsrView &rows, const Sequence &sequence, Pattern pattern) {
  LineTracer tracer(rows, find_ties(exec, rows, sequence.size()), pattern);
  for (Index s = 0; s < sequence.size(); ++s)
    if (!tracer.is_traced(sequence[s]) && tracer.is_end(sequence[s])) tracer.trace_from(sequence[s]);
  // Only rings are left.
  for (Index s = 0; !tracer.is_complete(); ++s)
    if (!tracer.is_traced(sequence[s])) tracer.trace_from(sequence[s]);
  return tracer.finish();
}

}  // namespace dpcg
