#include "formats/petsc/rows.hpp"

#include <algorithm>

#include "formats/petsc/triangle.hpp"

namespace formats {
namespace {

void read_row(Lines &lines, Matrix &matrix) {
  const std::string label = std::to_string(matrix.rows) + ":";
  if (!lines.begins({"row", label})) lines.refuse("PETSc's view of one matrix would have 'row " + label + "' here");
  for (std::size_t k = 2; k < lines.words.size(); k += 2) {
    std::string_view &column = lines.words[k];
    if (k + 1 == lines.words.size() || column.front() != '(' || column.back() != ',' ||
        lines.words[k + 1].back() != ')')
      lines.refuse("an entry must look like '(0, 4.)'; the file may be cut off, or complex");
    column = column.substr(1, column.size() - 2);
    lines.words[k + 1].remove_suffix(1);
    matrix.entries.push_back({matrix.rows, lines.whole(k), lines.real(k + 1)});
  }
  ++matrix.rows;
}

}  // namespace

std::string_view pass_petsc_heading(Lines &lines) {
  std::string_view type;
  lines.next();
  while (lines.begins({"Mat", "Object:"}) || lines.begins({"Vec", "Object:"}) || lines.begins({"type:"})) {
    if (type.empty() && lines.begins({"type:"})) type = lines.words.back();
    lines.next();
  }
  return type;
}

bool is_petsc_rows(std::string_view text) {
  Lines lines(text);
  pass_petsc_heading(lines);
  return lines.begins({"row", "0:"});
}

Contents read_petsc_rows(std::string_view text, const Options &options) {
  Lines lines(text);
  const std::string_view type = pass_petsc_heading(lines);
  Contents contents;
  Matrix &matrix = contents.matrix.emplace();
  do {
    read_row(lines, matrix);
  } while (lines.next());
  // The view does not give the sizes, so only a square shape shows that no rows were lost.
  std::int64_t last_column = -1;
  for (const Entry &e : matrix.entries) last_column = std::max(last_column, e.column);
  if (last_column != matrix.rows - 1)
    lines.refuse("this view of PETSc's is cut off, or not of a square matrix; " + save_matlab_view);
  matrix.columns = matrix.rows;
  if (!options.triangular && (type.empty() || ends_with(type, "sbaij"))) mirror_if_sbaij(contents);
  contents.notes.emplace_back("this view of PETSc's has six digits only");
  return contents;
}

}  // namespace formats
