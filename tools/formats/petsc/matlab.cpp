#include "formats/petsc/matlab.hpp"

#include <algorithm>

#include "formats/petsc/triangle.hpp"
#include "formats/table.hpp"

namespace formats {
namespace {

/// What the line assigns, if that is one word. The name of a PETSc object may have blanks.
std::string_view assigned(const Lines &lines) {
  const std::size_t count = lines.words.size();
  return count >= 3 && lines.words[count - 2] == "=" ? lines.words.back() : "";
}

/// The comments before a matrix give its type and size, and the number of its entries if it is sparse.
struct Promise {
  std::optional<std::int64_t> rows, columns, entries;
  bool sbaij = false;
};

Promise read_promise(Lines comments) {
  Promise promise;
  while (comments.next()) {
    if (comments.begins({"%", "type:"}) && ends_with(comments.words.back(), "sbaij")) promise.sbaij = true;
    if (comments.begins({"%", "Size", "="}) && comments.words.size() == 5) {
      promise.rows = integer_in(comments.words[3]);
      promise.columns = integer_in(comments.words[4]);
    }
    if (comments.begins({"%", "Nonzeros", "="}) && comments.words.size() == 4)
      promise.entries = integer_in(comments.words[3]);
  }
  return promise;
}

/// Moves to the next row of a table. Returns false after the last.
bool next_row(Lines &lines) {
  if (!lines.next()) lines.refuse("the file ends before '];', so it may be cut off");
  return lines.words.size() != 1 || lines.words[0] != "];";
}

Matrix read_dense(Lines &lines) {
  Matrix matrix;
  while (next_row(lines)) append_row(lines, matrix);
  return matrix;
}

Matrix read_sparse(Lines &lines) {
  Matrix matrix;
  while (next_row(lines)) {
    const bool complex = lines.words.size() == 4;
    if (lines.words.size() != 3 && !complex) lines.refuse("an entry must be a row, a column and a value");
    const Entry entry{lines.whole(0) - 1, lines.whole(1) - 1, lines.real(2)};
    if (complex && lines.real(3) != 0) lines.refuse(complex_values);
    if (entry.row < 0 || entry.column < 0) lines.refuse("an index is 0, but MATLAB counts from 1");
    matrix.entries.push_back(entry);
    matrix.rows = std::max(matrix.rows, entry.row + 1);
    matrix.columns = std::max(matrix.columns, entry.column + 1);
  }
  if (!lines.next() || assigned(lines) != "spconvert(zzz);")
    lines.refuse("the entries must be followed by 'spconvert(zzz);'; the file may be cut off");
  return matrix;
}

void require_kept(const Promise &promise, const Matrix &matrix, const Lines &lines) {
  if (promise.rows.value_or(matrix.rows) != matrix.rows || promise.columns.value_or(matrix.columns) != matrix.columns)
    lines.refuse("the matrix does not have the size that the comment before it gives");
  // PETSc adds a zero in the last corner if that has no entry.
  const auto count = static_cast<std::int64_t>(matrix.entries.size());
  const bool padded = count > 0 && matrix.entries.back().value == 0;
  if (promise.entries && *promise.entries != count && !(padded && *promise.entries == count - 1))
    lines.refuse("the matrix does not have the " + std::to_string(*promise.entries) + " entries that it promises");
}

}  // namespace

bool is_petsc_matlab(std::string_view text) {
  Lines lines(text, "%");
  return lines.next() && (assigned(lines) == "[" || starts_with(assigned(lines), "zeros("));
}

Contents read_petsc_matlab(std::string_view text) {
  Lines lines(text, "%");
  Contents contents;
  std::size_t objects = 0;
  while (lines.next()) {
    const Promise promise = read_promise(lines.comments());
    const bool allocated = starts_with(assigned(lines), "zeros(");
    if (allocated) lines.next();
    if (assigned(lines) != "[") lines.refuse("PETSc's MATLAB view would have 'name = [' here");
    const bool sparse = lines.begins({"zzz", "="});
    Matrix matrix = sparse ? read_sparse(lines) : read_dense(lines);
    require_kept(promise, matrix, lines);
    // From several ranks, SBAIJ's diagonal blocks may lack their lower halves.
    if (promise.sbaij && matrix.rows == matrix.columns) mirror_upper_triangle(matrix);
    std::optional<Matrix> &slot = sparse || allocated || matrix.columns > 1 ? contents.matrix : contents.vector;
    if (!slot) slot = std::move(matrix);
    ++objects;
  }
  if (objects > (contents.matrix && contents.vector ? 2U : 1U))
    contents.notes.emplace_back("of its " + std::to_string(objects) + " objects, the first of each kind counts");
  return contents;
}

}  // namespace formats
