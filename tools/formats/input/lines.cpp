#include "formats/input/lines.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace formats {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t npos = std::string_view::npos;

/// Takes the first line and its end off `text`.
std::string_view take_line(std::string_view &text) {
  const auto ends_line = [](char c) { return c == '\n' || c == '\r'; };
  const std::string_view line = text.substr(0, std::find_if(text.begin(), text.end(), ends_line) - text.begin());
  text.remove_prefix(line.size());
  if (!text.empty()) text.remove_prefix(starts_with(text, "\r\n") ? 2 : 1);
  return line;
}

/// Fortran writes D for E, and leaves out the letter before an exponent of three digits.
std::string with_c_exponent(std::string word) {
  std::replace(word.begin(), word.end(), 'd', 'e');
  const std::size_t sign = word.find_last_of("+-");
  if (sign != npos && sign + 4 == word.size() && word.find('.') < sign && word[sign - 1] != 'e') word.insert(sign, "e");
  return word;
}

}  // namespace

std::string_view narrowed(std::string_view bytes, std::string &storage) {
  struct Encoding {
    std::string_view mark;
    std::size_t low_byte;
  };
  if (starts_with(bytes, "\xEF\xBB\xBF")) return bytes.substr(3);
  for (const Encoding &e : {Encoding{"\xFF\xFE\0\0"sv, 0}, Encoding{"\0\0\xFE\xFF"sv, 3}, Encoding{"\xFF\xFE"sv, 0},
                            Encoding{"\xFE\xFF"sv, 1}}) {
    if (!starts_with(bytes, e.mark)) continue;
    const std::size_t width = e.mark.size();
    std::string text;
    for (std::size_t at = width; at + width <= bytes.size(); at += width) {
      std::string high(bytes.substr(at, width));
      high[e.low_byte] = '\0';
      text += high.find_first_not_of('\0') == npos ? bytes[at + e.low_byte] : '?';
    }
    storage = std::move(text);
    return storage;
  }
  return bytes;
}

std::string in_quotes(std::string_view text) {
  std::string start(text.substr(0, 60));
  const auto unprintable = [](char c) { return c < ' ' || c > '~'; };
  std::replace_if(start.begin(), start.end(), unprintable, '?');
  return "'" + start + "'";
}

std::optional<std::int64_t> integer_in(std::string_view word) {
  if (starts_with(word, "+")) word.remove_prefix(1);
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

bool Lines::next() {
  constexpr std::string_view blanks = " \t\f\v\x1A";
  const std::string_view before = rest_;
  words.clear();
  while (words.empty()) {
    skipped_ = before.substr(0, before.size() - rest_.size());
    if (rest_.empty()) return false;
    ++number_;
    std::string_view line = take_line(rest_);
    for (const char mark : comment_marks_) line = line.substr(0, line.find(mark));
    std::size_t from = line.find_first_not_of(blanks);
    while (from != npos) {
      const std::size_t to = line.find_first_of(blanks, from);
      words.push_back(line.substr(from, to - from));
      from = line.find_first_not_of(blanks, to);
    }
  }
  return true;
}

void Lines::refuse(const std::string &cause) const {
  throw Invalid("line " + std::to_string(std::max<std::int64_t>(number_, 1)) + ": " + cause);
}

bool Lines::begins(std::initializer_list<std::string_view> start) const {
  return words.size() >= start.size() && std::equal(start.begin(), start.end(), words.begin());
}

std::string Lines::lower(std::size_t k) const {
  std::string word(words[k]);
  for (char &c : word) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return word;
}

std::int64_t Lines::whole(std::size_t k) const {
  const std::int64_t value = integer_in(words[k]).value_or(-1);
  if (value < 0) refuse(in_quotes(words[k]) + " is not a whole number of at least 0");
  return value;
}

double Lines::real(std::size_t k) {
  const std::string word = with_c_exponent(lower(k));
  if (word.find(',') != npos)
    refuse(in_quotes(words[k]) + " has a comma; write numbers with a decimal point and no separators");
  char *end = nullptr;
  const double value = std::strtod(word.c_str(), &end);
  if (word.empty() || end != word.c_str() + word.size() || word.find('x') != npos)
    refuse(in_quotes(words[k]) + " is not a number");
  if (!std::isfinite(value)) refuse(in_quotes(words[k]) + " is not a finite number");
  require_uncut(words[k]);
  return value;
}

/// A number that has lost its last digits is still a number. It shows where all others have one printed form.
void Lines::require_uncut(std::string_view word) {
  const bool ends_file = word.data() + word.size() == rest_.data();
  const std::size_t width = word.size() - (word[0] == '-' ? 1 : 0);
  if (ends_file && width < common_width_.value_or(0))
    refuse("the last number is shorter than the others and its line has no end; the file may be cut off");
  const bool has_exponent = word.find('.') != npos && word.find_last_of("eE") != npos;
  common_width_ = has_exponent && common_width_.value_or(width) == width ? width : 0;
}

}  // namespace formats
