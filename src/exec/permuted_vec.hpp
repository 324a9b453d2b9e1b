// Kernels on a PETSc Vec, in the order in which the solver stores its rows, and in its units.
#pragma once

#include "exec/arrangement.hpp"
#include "exec/borrowed_vec.hpp"

namespace dpcg {

/// A BorrowedVec, with the same calls. Under an arrangement or a scale kernels get a copy, which moves only when the
/// other side asks for it. With a migration, all ranks must therefore make the same calls.
class PermutedVec {
 public:
  explicit PermutedVec(Executor &exec) : given_(exec), stored_(exec), scratch_(exec) {}

  /// From now on kernels see the entries so arranged. The Vec stays as it is.
  void arrange(Arrangement arrangement);
  /// From now on kernels see y, where the Vec holds V y. `v` is in their order and memory; null stands for ones.
  void rescale(const double *v);
  void attach(Vec vec);
  void detach();
  /// Whether the Vec's entries are in the executor's memory.
  bool is_shared() const { return given_.in_place(); }
  /// Whether kernels work on those very entries.
  bool in_place() const { return is_shared() && !has_copy(); }

  const double *read();
  double *modify();
  double *overwrite();
  Vec vec();
  Vec vec_to_modify();
  Vec vec_to_overwrite();

  /// For kernels that work in the Vec's own order.
  const double *read_as_given();
  double *modify_as_given();
  double *overwrite_as_given();

 private:
  bool has_copy() const { return !arrangement_.is_as_given() || v_ != nullptr; }
  void write_back();

  BorrowedVec given_;
  Arrangement arrangement_;
  const double *v_ = nullptr;
  Buffer<double> stored_, scratch_;
  enum class Copy { Stale, Same, Newer } copy_ = Copy::Stale;
};

}  // namespace dpcg
