// Text as people save it, in lines of words. Every reader of text goes through this.
#pragma once

#include <string_view>

#include "formats/contents.hpp"

namespace formats {

inline bool starts_with(std::string_view all, std::string_view start) {
  return all.substr(0, start.size()) == start;
}

inline bool ends_with(std::string_view all, std::string_view end) {
  return all.size() >= end.size() && all.substr(all.size() - end.size()) == end;
}

/// Takes off a byte-order mark and narrows UTF-16 or UTF-32 into `storage`. Outside comments only ASCII matters.
std::string_view narrowed(std::string_view bytes, std::string &storage);

/// For a message: the start of the text, in quotes, without control characters.
std::string in_quotes(std::string_view text);

/// Empty unless the word is a whole number, of either sign.
std::optional<std::int64_t> integer_in(std::string_view word);

/// A copy can look ahead.
class Lines {
 public:
  /// Each of `comment_marks` begins a comment.
  explicit Lines(std::string_view content, std::string_view comment_marks = "%#")
      : rest_(content), comment_marks_(comment_marks) {}

  /// Moves to the next line that has words outside comments. Returns false at the end.
  bool next();
  /// The lines that next() passed over, with their comments as words.
  Lines comments() const { return Lines(skipped_, ""); }
  std::size_t bytes_left() const { return rest_.size(); }
  [[noreturn]] void refuse(const std::string &cause) const;

  /// Whether the line begins with these words.
  bool begins(std::initializer_list<std::string_view> start) const;
  std::string lower(std::size_t k) const;
  std::int64_t whole(std::size_t k) const;
  double real(std::size_t k);

  std::vector<std::string_view> words;

 private:
  void require_uncut(std::string_view word);

  std::string_view rest_, comment_marks_, skipped_;
  std::int64_t number_ = 0;
  std::optional<std::size_t> common_width_;  ///< of all real numbers so far; zero once they differ
};

}  // namespace formats
