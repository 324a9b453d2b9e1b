// The host's access to a few listed entries of an array in an executor's memory. Only those cross a bus.
#pragma once

#include "exec/buffer.hpp"

namespace dpcg {

/// x[row_k], for `count` rows that are listed in the executor's memory.
template <class T>
std::vector<double> values_at(Executor &exec, const Index *row, Index count, const T *x) {
  Buffer<T> values(exec);
  values.reserve(count);
  Permute<T> kernel{};
  kernel.from = row;
  kernel.x = x;
  kernel.y = values;
  exec.run(kernel, count);
  const std::vector<T> found = values.downloaded();
  return {found.begin(), found.end()};
}

/// x[row_k] += value_k, for distinct rows.
template <class T>
void add_at(Executor &exec, const std::vector<Index> &row, const std::vector<double> &value, T *x) {
  Buffer<Index> rows(exec);
  Buffer<double> values(exec);
  rows.assign(row);
  values.assign(value);
  ScatterAdd<T> kernel{};
  kernel.row = rows;
  kernel.buffer = values;
  kernel.x = x;
  exec.run(kernel, static_cast<Index>(row.size()));
}

}  // namespace dpcg
