#include "formats/table.hpp"

#include <utility>

#include "formats/petsc/rows.hpp"

namespace formats {
namespace {

bool starts_as_number(std::string_view word) {
  return word.find_first_of("0123456789+-.") == 0;
}

}  // namespace

void append_row(Lines &lines, Matrix &matrix) {
  const std::string_view last = lines.words.back();
  if (last == "i" || (starts_as_number(last) && last.back() == 'i') || ends_with(last, "j)"))
    lines.refuse(complex_values);
  if (last.find(',') != last.rfind(','))
    lines.refuse("if the commas in " + in_quotes(last) +
                 " separate columns, replace them: tr , ' ' <FILE >converted.txt");
  const auto count = static_cast<std::int64_t>(lines.words.size());
  if (matrix.rows > 0 && count != matrix.columns)
    lines.refuse("this row has " + std::to_string(count) + " words, and those before it have " +
                 std::to_string(matrix.columns));
  for (std::int64_t j = 0; j < count; ++j)
    if (const double value = lines.real(j); value != 0) matrix.entries.push_back({matrix.rows, j, value});
  matrix.columns = count;
  ++matrix.rows;
}

Contents read_table(std::string_view text) {
  Lines lines(text);
  const bool is_matrix = pass_petsc_heading(lines).find("dense") != std::string_view::npos;
  if (lines.words.empty()) lines.refuse("the file is empty");
  if (!starts_as_number(lines.words[0]) && !lines.begins({"Process"}) && !ends_with(lines.words[0], "j)"))
    lines.refuse("there is no banner such as '%%MatrixMarket matrix coordinate real general', and " +
                 in_quotes(lines.words[0]) + " begins no other known format");
  Matrix table;
  std::int64_t ranks = 0;
  do {
    if (lines.words.size() == 2 && lines.begins({"Process", "[" + std::to_string(ranks) + "]"})) {
      ++ranks;
    } else {
      append_row(lines, table);
    }
  } while (lines.next());
  if (table.rows == 1 && !is_matrix) {
    std::swap(table.rows, table.columns);
    for (Entry &e : table.entries) std::swap(e.row, e.column);
  }
  Contents contents;
  if (table.columns == 1 && !is_matrix) {
    contents.vector = std::move(table);
  } else if (table.rows == table.columns) {
    contents.matrix = std::move(table);
  } else {
    throw Invalid("there is no banner, and a bare table of " + std::to_string(table.rows) + " x " +
                  std::to_string(table.columns) + " numbers is neither a vector nor a square matrix");
  }
  return contents;
}

}  // namespace formats
