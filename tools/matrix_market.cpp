#include "matrix_market.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string_view>

namespace market {
namespace {

using namespace std::string_view_literals;

/// Takes off a byte-order mark and narrows wide characters. Outside comments only ASCII matters.
std::string narrowed(std::string content) {
  struct Encoding {
    std::string_view mark;
    std::size_t width, low_byte;
  };
  for (const Encoding &e :
       {Encoding{"\xEF\xBB\xBF"sv, 1, 0}, Encoding{"\xFF\xFE\0\0"sv, 4, 0}, Encoding{"\0\0\xFE\xFF"sv, 4, 3},
        Encoding{"\xFF\xFE"sv, 2, 0}, Encoding{"\xFE\xFF"sv, 2, 1}}) {
    if (content.compare(0, e.mark.size(), e.mark) != 0) continue;
    std::string result;
    for (std::size_t at = e.mark.size(); at + e.width <= content.size(); at += e.width) {
      const auto zeros = static_cast<std::size_t>(std::count(&content[at], &content[at] + e.width, '\0'));
      result += zeros + 1 >= e.width ? content[at + e.low_byte] : '?';
    }
    return result;
  }
  return content;
}

class Lines {
 public:
  explicit Lines(std::string_view content) : rest_(content) {}

  /// Moves to the next line that has words, and is no comment unless `comments`. Returns false at the end.
  bool next(bool comments = false) {
    constexpr std::string_view blanks = " \t\f\v\x1A";
    for (words.clear(); words.empty() && !rest_.empty();) {
      ++number_;
      const std::size_t length =
          std::find_if(rest_.begin(), rest_.end(), [](char c) { return c == '\n' || c == '\r'; }) - rest_.begin();
      std::string_view line = rest_.substr(0, length);
      rest_.remove_prefix(std::min(rest_.size(), length + (rest_.substr(length, 2) == "\r\n" ? 2 : 1)));
      if (!comments) line = line.substr(0, line.find('%'));
      for (std::size_t from = 0; (from = line.find_first_not_of(blanks, from)) != std::string_view::npos;
           from += words.back().size())
        words.push_back(line.substr(from, line.find_first_of(blanks, from) - from));
    }
    return !words.empty();
  }
  std::size_t bytes_left() const { return rest_.size(); }
  [[noreturn]] void refuse(const std::string &cause) const {
    throw Invalid("line " + std::to_string(std::max<std::int64_t>(number_, 1)) + ": " + cause);
  }

  std::string quoted(std::size_t k) const {
    std::string word(words[k].substr(0, 40));
    std::replace_if(
        word.begin(), word.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    return "'" + word + "'";
  }
  std::string lower(std::size_t k) const {
    std::string word(words[k]);
    for (char &c : word) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    return word;
  }
  std::int64_t whole(std::size_t k) const {
    const std::string_view word = words[k].substr(words[k][0] == '+' ? 1 : 0);
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(word.begin(), word.end(), value);
    if (error != std::errc() || end != word.end() || value < 0)
      refuse(quoted(k) + " is not a whole number of at least 0");
    return value;
  }
  double real(std::size_t k) const {
    std::string word = lower(k);
    if (word.find(',') != std::string::npos)
      refuse(quoted(k) + " has a comma; write numbers with a decimal point and no separators");
    std::replace(word.begin(), word.end(), 'd', 'e');
    // Fortran leaves out the letter before an exponent of three digits.
    if (const std::size_t sign = word.find_last_of("+-"); sign != std::string::npos && sign > 0 &&
                                                          sign + 4 == word.size() && word.find('.') < sign &&
                                                          word[sign - 1] != 'e')
      word.insert(sign, "e");
    char *end = nullptr;
    const double value = std::strtod(word.c_str(), &end);
    if (end != word.c_str() + word.size() || word.find('x') != std::string::npos)
      refuse(quoted(k) + " is not a number");
    if (!std::isfinite(value)) refuse(quoted(k) + " is not a finite number");
    return value;
  }

  std::vector<std::string_view> words;

 private:
  std::string_view rest_;
  std::int64_t number_ = 0;
};

struct Header {
  bool vector, array, pattern;
  int mirror;  ///< the factor of the mirrored entry: 0 for a general matrix, -1 for a skew-symmetric one
};

Header read_banner(Lines &lines) {
  if (!lines.next(true)) lines.refuse("the file is empty");
  if (lines.lower(0) != "%%matrixmarket" && lines.lower(0) != "%matrixmarket")
    lines.refuse("there is no banner such as '%%MatrixMarket matrix coordinate real general', so the form is unknown");
  if (lines.words.size() != 5) lines.refuse("the banner must name the object, format, field and symmetry");
  const auto choice = [&](std::size_t k, std::initializer_list<std::string_view> allowed) {
    std::string list;
    for (const std::string_view word : allowed) list.append(list.empty() ? "" : ", ").append(word);
    if (std::count(allowed.begin(), allowed.end(), lines.lower(k)) == 0)
      lines.refuse(lines.quoted(k) + " is not one of " + list);
    return lines.lower(k);
  };
  if (lines.lower(3) == "complex") lines.refuse("the values are complex, and only real systems can be solved");
  const std::string symmetry = choice(4, {"general", "symmetric", "skew-symmetric", "hermitian"});
  const Header header{choice(1, {"matrix", "vector"}) == "vector", choice(2, {"coordinate", "array"}) == "array",
                      choice(3, {"real", "double", "integer", "pattern"}) == "pattern",
                      symmetry == "general"          ? 0
                      : symmetry == "skew-symmetric" ? -1
                                                     : 1};
  if (header.vector && header.mirror != 0) lines.refuse("a vector cannot be " + symmetry);
  if (header.array && header.pattern) lines.refuse("an array cannot be a pattern");
  return header;
}

/// Returns the number of entries that are to follow.
std::int64_t read_sizes(Lines &lines, const Header &header, Matrix &matrix) {
  const std::size_t dimensions = header.vector ? 1 : 2, expected = dimensions + (header.array ? 0 : 1);
  if (!lines.next()) lines.refuse("the file ends before the line of sizes");
  if (lines.words.size() != expected)
    lines.refuse("the line of sizes must have " + std::to_string(expected) + " numbers, separated by blanks");
  matrix.rows = lines.whole(0);
  matrix.columns = header.vector ? 1 : lines.whole(1);
  if (header.mirror != 0 && matrix.rows != matrix.columns) lines.refuse("a matrix with a symmetry must be square");
  const auto rows = static_cast<double>(matrix.rows);
  const double count = !header.array        ? static_cast<double>(lines.whole(dimensions))
                       : header.mirror == 0 ? rows * static_cast<double>(matrix.columns)
                                            : rows * (rows + header.mirror) / 2;
  const double words = (header.array ? 0 : static_cast<double>(dimensions)) + (header.pattern ? 0 : 1);
  if (2 * words * count > static_cast<double>(lines.bytes_left() + 1))
    lines.refuse("the header promises more entries than the remaining " + std::to_string(lines.bytes_left()) +
                 " bytes can hold; the file may be cut off");
  return static_cast<std::int64_t>(count);
}

Entry read_coordinates(const Lines &lines, const Header &header, const Matrix &matrix) {
  const std::size_t indices = header.vector ? 1 : 2, expected = indices + (header.pattern ? 0 : 1);
  if (lines.words.size() != expected)
    lines.refuse("an entry must have " + std::to_string(expected) + " numbers separated by blanks, and this has " +
                 std::to_string(lines.words.size()) +
                 (lines.words.size() > expected ? "; complex values cannot be read" : "; the file may be cut off"));
  const auto index = [&](std::size_t k, std::int64_t size) {
    const std::int64_t value = lines.whole(k);
    if (value == 0) lines.refuse("an index is 0, but Matrix Market counts from 1; add 1 to every index");
    if (value > size) lines.refuse("the index " + lines.quoted(k) + " is beyond the size " + std::to_string(size));
    return value - 1;
  };
  return {index(0, matrix.rows), header.vector ? 0 : index(1, matrix.columns),
          header.pattern ? 1 : lines.real(indices)};
}

}  // namespace

Matrix parse(std::string content) {
  content = narrowed(std::move(content));
  Lines lines(content);
  const Header header = read_banner(lines);
  Matrix matrix;
  const std::int64_t count = read_sizes(lines, header, matrix);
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
  if (lines.next())
    lines.refuse("there are more than the " + std::to_string(count) + " entries that the header promises");
  return matrix;
}

}  // namespace market
