#include "formats/matrix_market.hpp"

#include <algorithm>

#include "formats/amgx.hpp"

namespace formats {
namespace {

struct Header {
  bool vector = false, array = false, pattern = false;
  int mirror = 0;  ///< the factor of the mirrored entry: 0 for a general matrix, -1 for a skew-symmetric one
  int first_index = 1;
};

Header read_banner(std::string_view text) {
  Lines lines(text, "");
  if (!lines.next()) lines.refuse("the file is empty");
  if (lines.lower(0) != "%%matrixmarket" && lines.lower(0) != "%matrixmarket")
    lines.refuse("there is no banner such as '%%MatrixMarket matrix coordinate real general', so the form is unknown");
  if (lines.words.size() != 5) lines.refuse("the banner must name the object, format, field and symmetry");
  const auto choice = [&](std::size_t k, std::initializer_list<std::string_view> allowed) {
    std::string list;
    for (const std::string_view word : allowed) list.append(list.empty() ? "" : ", ").append(word);
    if (std::count(allowed.begin(), allowed.end(), lines.lower(k)) == 0)
      lines.refuse(in_quotes(lines.words[k]) + " is not one of " + list);
    return lines.lower(k);
  };
  if (lines.lower(3) == "complex") lines.refuse(complex_values);
  const std::string symmetry = choice(4, {"general", "symmetric", "skew-symmetric", "hermitian"});
  Header header;
  header.vector = choice(1, {"matrix", "vector"}) == "vector";
  header.array = choice(2, {"coordinate", "array"}) == "array";
  header.pattern = choice(3, {"real", "double", "integer", "pattern"}) == "pattern";
  if (symmetry != "general") header.mirror = symmetry == "skew-symmetric" ? -1 : 1;
  if (header.vector && header.mirror != 0) lines.refuse("a vector cannot be " + symmetry);
  if (header.array && header.pattern) lines.refuse("an array cannot be a pattern");
  return header;
}

/// How many values a file in array form holds.
double array_entries(const Header &header, const Matrix &matrix) {
  const auto rows = static_cast<double>(matrix.rows);
  if (header.mirror == 0) return rows * static_cast<double>(matrix.columns);
  return rows * (rows + header.mirror) / 2;
}

/// Returns the number of entries that are to follow.
std::int64_t read_sizes(const Lines &lines, const Header &header, Matrix &matrix) {
  const std::size_t dimensions = header.vector ? 1 : 2;
  const std::size_t expected = dimensions + (header.array ? 0 : 1);
  if (lines.words.size() != expected)
    lines.refuse("the line of sizes must have " + std::to_string(expected) + " numbers, separated by blanks");
  matrix.rows = lines.whole(0);
  matrix.columns = header.vector ? 1 : lines.whole(1);
  if (header.mirror != 0 && matrix.rows != matrix.columns) lines.refuse("a matrix with a symmetry must be square");
  const double count = header.array ? array_entries(header, matrix) : static_cast<double>(lines.whole(dimensions));
  const double words = (header.array ? 0 : static_cast<double>(dimensions)) + (header.pattern ? 0 : 1);
  if (2 * words * count > static_cast<double>(lines.bytes_left() + 1))
    lines.refuse("the header promises more entries than the remaining " + std::to_string(lines.bytes_left()) +
                 " bytes can hold; the file may be cut off");
  return static_cast<std::int64_t>(count);
}

Entry read_coordinates(Lines &lines, const Header &header, const Matrix &matrix) {
  const std::size_t indices = header.vector ? 1 : 2;
  const std::size_t expected = indices + (header.pattern ? 0 : 1);
  if (lines.words.size() != expected)
    lines.refuse("an entry must have " + std::to_string(expected) + " numbers separated by blanks, and this has " +
                 std::to_string(lines.words.size()) +
                 (lines.words.size() > expected ? "; complex values cannot be read" : "; the file may be cut off"));
  const auto index = [&](std::size_t k, std::int64_t size) {
    const std::int64_t value = lines.whole(k) - header.first_index;
    if (value < 0) lines.refuse("an index is 0, but Matrix Market counts from 1; add 1 to every index");
    if (value >= size)
      lines.refuse("the index " + in_quotes(lines.words[k]) + " is beyond the size " + std::to_string(size));
    return value;
  };
  return {index(0, matrix.rows), header.vector ? 0 : index(1, matrix.columns),
          header.pattern ? 1 : lines.real(indices)};
}

void read_entries(Lines &lines, const Header &header, std::int64_t count, Matrix &matrix) {
  const auto top_of = [&](std::int64_t column) {
    return header.mirror == 0 ? 0 : column + (header.mirror < 0 ? 1 : 0);
  };
  Entry place{top_of(0), 0, 0};
  bool below = false, above = false;
  for (std::int64_t k = 0; k < count; ++k) {
    if (!lines.next())
      lines.refuse("the file ends after " + std::to_string(k) + " of " + std::to_string(count) +
                   " entries; it may be cut off");
    if (header.array && lines.words.size() != 1) lines.refuse("an array must have one real number on each line");
    const Entry entry =
        header.array ? Entry{place.row, place.column, lines.real(0)} : read_coordinates(lines, header, matrix);
    if (++place.row == matrix.rows) place.row = top_of(++place.column);
    if (!header.array || entry.value != 0) matrix.entries.push_back(entry);
    if (header.mirror < 0 && entry.row == entry.column && entry.value != 0)
      lines.refuse("a skew-symmetric matrix has no diagonal entries");
    if (header.mirror == 0 || entry.row == entry.column) continue;
    (entry.row > entry.column ? below : above) = true;
    if (below && above)
      lines.refuse("the banner says that one triangle is stored, but there are entries in both; call it general");
    matrix.entries.push_back({entry.column, entry.row, header.mirror * entry.value});
  }
}

}  // namespace

bool is_matrix_market(std::string_view text) {
  Lines lines(text, "");
  while (lines.next()) {
    const std::string first = lines.lower(0);
    if (first.find("matrixmarket") != std::string::npos) return true;
    if (first[0] != '%') break;
    // A misspelt banner must not pass for a comment above bare numbers.
    for (std::size_t k = 0; k + 1 < lines.words.size(); ++k)
      if ((lines.lower(k) == "matrix" || lines.lower(k) == "vector") &&
          (lines.lower(k + 1) == "coordinate" || lines.lower(k + 1) == "array"))
        return true;
  }
  return false;
}

Contents read_matrix_market(std::string_view text) {
  Header header = read_banner(text);
  Lines lines(text, "%");
  if (!lines.next()) lines.refuse("the file ends before the line of sizes");
  const AmgxFlags amgx = read_amgx_flags(lines.comments());
  if (amgx.base0) header.first_index = 0;
  Contents contents;
  Matrix &matrix = contents.matrix.emplace();
  const std::int64_t count = read_sizes(lines, header, matrix);
  read_entries(lines, header, count, matrix);
  if (amgx.diagonal || amgx.rhs || amgx.solution) {
    contents.vector = read_amgx_appendix(lines, amgx, matrix);
  } else if (lines.next()) {
    const bool appended = !header.array && !header.vector && lines.words.size() == 1;
    lines.refuse("there are more than the " + std::to_string(count) + " entries that the header promises" +
                 (appended ? "; if b follows them, add the line '%%AMGX rhs' below the banner" : ""));
  }
  return contents;
}

}  // namespace formats
