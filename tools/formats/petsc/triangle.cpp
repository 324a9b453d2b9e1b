#include "formats/petsc/triangle.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace formats {
namespace {

/// SBAIJ stores whole blocks. Below the diagonal of a diagonal block it has the mirrored entries, or zeros.
bool has_sbaij_blocks(const Matrix &matrix, std::int64_t block) {
  if (block == 1) return true;
  if (static_cast<std::int64_t>(matrix.entries.size()) % block != 0) return false;
  std::map<std::pair<std::int64_t, std::int64_t>, std::int64_t> filled;
  std::map<std::pair<std::int64_t, std::int64_t>, double> upper;
  for (const Entry &e : matrix.entries) {
    ++filled[{e.row / block, e.column / block}];
    if (e.row < e.column && e.row / block == e.column / block) upper[{e.row, e.column}] = e.value;
  }
  for (const auto &[place, count] : filled)
    if (count % block != 0 || count / block != block) return false;
  // Blocks that were assembled whole are symmetric only to rounding, at worst that of a six-digit view.
  constexpr double rounding = 2e-5;
  double asymmetry = 0, largest = 0;
  for (const Entry &e : matrix.entries) {
    if (e.row / block == e.column / block) largest = std::max(largest, std::abs(e.value));
    if (e.row > e.column && e.value != 0) asymmetry = std::max(asymmetry, std::abs(e.value - upper[{e.column, e.row}]));
  }
  return asymmetry <= rounding * largest;
}

}  // namespace

std::int64_t triangle_block_size(std::int64_t rows, std::int64_t columns, const EachEntry &each_entry) {
  if (rows != columns) return 0;
  std::int64_t block = 1;
  each_entry([&](const Entry &e) { block = std::max(block, e.row - e.column + 1); });
  if (rows % block != 0) return 0;
  bool below = false, above = false;
  each_entry([&](const Entry &e) {
    if (e.column / block < e.row / block) below = true;
    if (e.column / block > e.row / block) above = true;
  });
  return above && !below ? block : 0;
}

void mirror_upper_triangle(Matrix &matrix) {
  std::vector<Entry> both;
  for (const Entry &e : matrix.entries) {
    if (e.row <= e.column) both.push_back(e);
    if (e.row < e.column) both.push_back({e.column, e.row, e.value});
  }
  matrix.entries = std::move(both);
}

void mirror_if_sbaij(Contents &contents) {
  Matrix &matrix = *contents.matrix;
  const std::int64_t block = triangle_block_size(matrix.rows, matrix.columns, [&](const auto &visit) {
    for (const Entry &e : matrix.entries) visit(e);
  });
  if (block == 0 || !has_sbaij_blocks(matrix, block)) return;
  mirror_upper_triangle(matrix);
  contents.notes.emplace_back(
      "it holds an upper triangle, as SBAIJ writes a symmetric matrix, so that was mirrored; if the matrix is "
      "triangular, add --triangular");
}

}  // namespace formats
