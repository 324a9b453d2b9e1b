#include "formats/hypre.hpp"

#include <algorithm>

namespace formats {
namespace {

bool is_integers(const Lines &lines, std::size_t count) {
  const auto integer = [](std::string_view word) { return integer_in(word).has_value(); };
  return lines.words.size() == count && std::all_of(lines.words.begin(), lines.words.end(), integer);
}

std::int64_t index_at(const Lines &lines, std::size_t k) {
  constexpr std::int64_t far = std::int64_t{1} << 61;  // so that differences cannot overflow
  const std::optional<std::int64_t> index = integer_in(lines.words[k]);
  if (!index || *index < -far || *index > far) lines.refuse(in_quotes(lines.words[k]) + " is not an index");
  return *index;
}

}  // namespace

bool is_hypre(std::string_view text, bool named_for_rank) {
  Lines lines(text);
  lines.next();
  const bool has_size = is_integers(lines, 1);
  if (has_size) lines.next();
  const bool matrix = !has_size && is_integers(lines, 4);
  if (!matrix && !is_integers(lines, 2)) return false;
  const std::string_view first_row = lines.words[0];
  if (!lines.next()) return named_for_rank;
  return matrix ? lines.words.size() == 3 : lines.words.size() == 2 && lines.words[0] == first_row;
}

/// Reads a rank's range from words k and k + 1, and joins it to those before.
HypreReader::Range HypreReader::extend(std::optional<Range> &all, const Lines &lines, std::size_t k, bool inclusive) {
  const Range range{index_at(lines, k), index_at(lines, k + 1) + (inclusive ? 1 : 0)};
  if (range.end < range.begin) lines.refuse("a range of hypre's ends before it begins");
  if (!all || all->begin == all->end) all = Range{range.begin, range.begin};
  if (range.begin == range.end) return range;
  if (range.begin != all->end)
    lines.refuse("this rank begins at " + std::to_string(range.begin) + " and not at " + std::to_string(all->end) +
                 "; its file may be left from another run");
  all->end = range.end;
  return range;
}

void HypreReader::add_matrix_part(Lines &lines) {
  const Range rows = extend(rows_, lines, 0, true);
  extend(columns_, lines, 2, true);
  std::int64_t reached = rows.begin;
  while (lines.next() && !is_integers(lines, 4)) {
    if (lines.words.size() != 3)
      lines.refuse("an entry must be a row, a column and a real value; the file may be cut off, or complex");
    const Entry entry{index_at(lines, 0), index_at(lines, 1), lines.real(2)};
    if (entry.row < rows.begin || entry.row >= rows.end)
      lines.refuse("row " + std::to_string(entry.row) + " is outside the range that this rank begins with");
    reached = std::max(reached, entry.row + 1);
    entries_.push_back(entry);
  }
  if (reached != rows.end) lines.refuse("this rank's last row has no entries; the file may be cut off");
}

void HypreReader::add_vector_part(Lines &lines) {
  // hypre_ParVectorPrintIJ() puts the whole size first, and its range ends one past the last row.
  const bool has_size = is_integers(lines, 1);
  if (has_size) lines.next();
  if (!is_integers(lines, 2)) lines.refuse("hypre's IJ print would have a rank's range of rows here");
  const Range rows = extend(rows_, lines, 0, !has_size);
  for (std::int64_t i = rows.begin; i < rows.end; ++i) {
    if (!lines.next()) lines.refuse("the file ends before row " + std::to_string(i) + "; it may be cut off");
    if (lines.words.size() != 2 || index_at(lines, 0) != i)
      lines.refuse("hypre's IJ print would have " + std::to_string(i) + " and one real value here");
    entries_.push_back({i, 0, lines.real(1)});
  }
  lines.next();
}

void HypreReader::add(std::string_view text) {
  Lines lines(text);
  if (!lines.next()) lines.refuse("the file is empty");
  const bool matrix = rows_ ? columns_.has_value() : is_integers(lines, 4);
  if (matrix && !is_integers(lines, 4)) lines.refuse("hypre's IJ print would begin with the rank's ranges");
  while (!lines.words.empty()) {
    if (matrix) {
      add_matrix_part(lines);
    } else {
      add_vector_part(lines);
    }
  }
}

Contents HypreReader::finish() {
  const Range rows = rows_.value_or(Range{});
  const Range columns = columns_.value_or(Range{0, 1});
  const auto place = [](const Entry &e) { return std::pair(e.row, e.column); };
  std::sort(entries_.begin(), entries_.end(), [&](const Entry &a, const Entry &b) { return place(a) < place(b); });
  // hypre would keep the last of them, where other formats add.
  const auto twice = std::adjacent_find(entries_.begin(), entries_.end(),
                                        [&](const Entry &a, const Entry &b) { return place(a) == place(b); });
  if (twice != entries_.end())
    throw Invalid("row " + std::to_string(twice->row) + " has column " + std::to_string(twice->column) + " twice");
  for (Entry &e : entries_) {
    if (e.column < columns.begin || e.column >= columns.end)
      throw Invalid(
          "column " + std::to_string(e.column) +
          " belongs to no rank; hypre's IJ print needs the files of all, as NAME.00000, NAME.00001 and so on");
    e.row -= rows.begin;
    e.column -= columns.begin;
  }
  Contents contents;
  (columns_ ? contents.matrix : contents.vector) =
      Matrix{rows.end - rows.begin, columns.end - columns.begin, std::move(entries_)};
  return contents;
}

}  // namespace formats
