#include "formats/amgx.hpp"

namespace formats {
namespace {

/// AMGX reads these numbers without regard to lines, and writes a whole block on one.
class Appendix {
 public:
  explicit Appendix(Lines &lines) : lines_(lines), word_(lines.words.size()) {}

  bool more() {
    if (word_ < lines_.words.size()) return true;
    word_ = 0;
    return lines_.next();
  }
  double take(const char *part) {
    if (!more()) lines_.refuse(std::string("the file ends within the ") + part + "; it may be cut off");
    return lines_.real(word_++);
  }
  /// AMGX writes a vector's length before it, and other programs do not. A length that is one short would otherwise
  /// pass for the first value.
  bool at_length(std::int64_t size) {
    if (!more() || lines_.words.size() != 1) return false;
    const std::optional<std::int64_t> length = integer_in(lines_.words[0]);
    return length == size || length == size - 1;
  }
  Matrix take_vector(std::int64_t size, bool has_length, const char *part) {
    if (has_length && take(part) != static_cast<double>(size))
      lines_.refuse(std::string("the length of the ") + part + " must come first, and be " + std::to_string(size));
    Matrix vector;
    while (vector.rows < size) append(vector, take(part));
    return vector;
  }

 private:
  Lines &lines_;
  std::size_t word_;
};

void add_diagonal(Appendix &appendix, std::int64_t block, Matrix &matrix) {
  for (const Entry &e : matrix.entries)
    if (e.row / block == e.column / block && e.value != 0)
      throw Invalid("AMGX's flag 'diagonal' says that the diagonal follows the entries, but it is among them too");
  for (std::int64_t i = 0; i < matrix.rows; ++i)
    for (std::int64_t k = 0; k < block; ++k)
      matrix.entries.push_back({i, i / block * block + k, appendix.take("diagonal")});
}

}  // namespace

AmgxFlags read_amgx_flags(Lines comments) {
  AmgxFlags flags;
  std::vector<std::int64_t> block_sizes;
  while (comments.next()) {
    if (comments.lower(0) != "%%amgx" && comments.lower(0) != "%%nvamg") continue;
    for (std::size_t k = 1; k < comments.words.size(); ++k) {
      const std::string word = comments.lower(k);
      if (word == "base0") flags.base0 = true;
      if (word == "diagonal") flags.diagonal = true;
      if (word == "rhs") flags.rhs = true;
      if (word == "solution") flags.solution = true;
      if (integer_in(word)) block_sizes.push_back(comments.whole(k));
    }
  }
  if (block_sizes.empty()) return flags;
  flags.block_rows = block_sizes.front();
  flags.block_columns = block_sizes.back();
  return flags;
}

std::optional<Matrix> read_amgx_appendix(Lines &lines, const AmgxFlags &flags, Matrix &matrix) {
  Appendix appendix(lines);
  // The entries have plain indices whatever the blocks, so only the diagonal needs their size.
  if (flags.diagonal) {
    const std::int64_t block = flags.block_rows;
    if (block < 1 || block != flags.block_columns || matrix.rows != matrix.columns || matrix.rows % block != 0)
      throw Invalid("AMGX's flag 'diagonal' needs a square matrix of whole square blocks");
    add_diagonal(appendix, block, matrix);
  }
  const bool has_lengths = appendix.at_length(flags.rhs ? matrix.rows : matrix.columns);
  std::optional<Matrix> rhs;
  if (flags.rhs) rhs = appendix.take_vector(matrix.rows, has_lengths, "right-hand side");
  if (flags.solution) appendix.take_vector(matrix.columns, has_lengths, "solution");
  if (appendix.more()) lines.refuse("there are more numbers than the header and AMGX's flags promise");
  return rhs;
}

}  // namespace formats
