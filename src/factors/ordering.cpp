#include "factors/ordering.hpp"

#include <bitset>

namespace dpcg {
namespace {

/// Up to so many rows, making a Mat for PETSc to order would take longer than the factors do.
constexpr Index tiny_rows = 192;

/// The neighbours of a row are a set of bits, so the fill is a union.
std::vector<Index> by_minimum_degree(const RowSource &source) {
  const Index n = source.rows.size();
  std::vector<std::bitset<tiny_rows>> neighbours(n);
  source.each_entry([&](Index i, PetscInt j, double /*a*/) {
    neighbours[i][j] = true;
    neighbours[j][i] = true;
  });
  std::vector<std::size_t> degree(n);
  std::transform(neighbours.begin(), neighbours.end(), degree.begin(), [](const auto &set) { return set.count(); });
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  for (auto next = order.begin(); next != order.end(); ++next) {
    std::iter_swap(next, std::min_element(next, order.end(), [&](Index i, Index j) { return degree[i] < degree[j]; }));
    const Index pivot = *next;
    for (auto later = next + 1; later != order.end(); ++later) {
      if (!neighbours[pivot][*later]) continue;
      neighbours[*later] |= neighbours[pivot];
      neighbours[*later][pivot] = false;
      degree[*later] = neighbours[*later].count();
    }
  }
  return order;
}

std::vector<Index> by_nested_dissection(const RowSource &source) {
  Owned<IS> rows, columns;
  check(MatGetOrdering(to_aij(source), MATORDERINGND, rows.out(), columns.out()));
  const PetscInt *indices = nullptr;
  check(ISGetIndices(rows, &indices));
  std::vector<Index> order(indices, indices + source.rows.size());
  check(ISRestoreIndices(rows, &indices));
  return order;
}

}  // namespace

std::vector<Index> fill_reducing_order(const RowSource &source) {
  return source.rows.size() <= tiny_rows ? by_minimum_degree(source) : by_nested_dissection(source);
}

}  // namespace dpcg
