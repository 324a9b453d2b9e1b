// Networks that are unlike a box of cubes.
#pragma once

#include <cmath>

#include "harness/algebra.hpp"

namespace test {

/// Columns of flat cells above a rough bottom; some have only one. `stiffness` is a vertical conductance over a
/// horizontal one.
struct Ocean {
  int side = 20, layers = 16;
  double stiffness = 1e4;
  bool is_sealed = false;  ///< or else held along one shore
  bool by_layers = false;  ///< the cells are numbered layer by layer, and not column by column

  int depth(int x, int y) const {
    const double share = 0.7 + 0.8 * std::sin(0.4 * x) * std::cos(0.3 * y + 0.1 * x);
    return std::clamp(static_cast<int>(share * layers), 1, layers);
  }

  Sparse matrix() const {
    std::map<problems::Cell, int> number;
    const auto key = [&](int x, int y, int z) { return by_layers ? problems::Cell{z, y, x} : problems::Cell{y, x, z}; };
    each_cell([&](int x, int y, int z) { number[key(x, y, z)] = 0; });
    int count = 0;
    for (auto &cell : number) cell.second = count++;
    Sparse a(count);
    each_cell([&](int x, int y, int z) {
      const int i = number.at(key(x, y, z));
      const auto connect = [&](const problems::Cell &other, double conductance) {
        if (number.count(other) > 0) a.connect(i, number.at(other), conductance * (1 + problems::hashed(i, 3)));
      };
      connect(key(x + 1, y, z), 1);
      connect(key(x, y + 1, z), 1);
      connect(key(x, y, z + 1), stiffness);
      if (x == 0 && !is_sealed) a.row[i][i] += 2;
    });
    return a;
  }

 private:
  template <class Visit>
  void each_cell(Visit visit) const {
    for (int column = 0; column < side * side; ++column)
      for (int z = 0; z < depth(column % side, column / side); ++z) visit(column % side, column / side, z);
  }
};

/// Each node hangs on one of the few before it, by a pipe from a range of so many decades. `loops` further pipes
/// for each node lead to any nearby ones. Nothing holds it.
inline Sparse pipe_network(int nodes, double decades, double loops = 0, int seed = 1) {
  Sparse a(nodes);
  const auto connect = [&](int i, int reach, int stream) {
    const int back = 1 + static_cast<int>(reach * problems::hashed(i, 4 * seed + stream));
    a.connect(i, std::max(i - back, 0), std::pow(10, -decades * problems::hashed(i, 4 * seed + stream + 1)));
  };
  for (int i = 1; i < nodes; ++i) {
    connect(i, 12, 0);
    if (problems::hashed(i, 1000 + seed) < loops) connect(i, 40, 2);
  }
  return a;
}

/// With one more row and column, which hold these weights and no diagonal entry.
inline Sparse with_constraint(Sparse a, const Vector &weight) {
  const int last = a.columns++;
  a.row.emplace_back();
  for (int i = 0; i < static_cast<int>(weight.size()); ++i) {
    if (weight[i] == 0) continue;
    a.row[i][last] = weight[i];
    a.row[last][i] = weight[i];
  }
  return a;
}

}  // namespace test
