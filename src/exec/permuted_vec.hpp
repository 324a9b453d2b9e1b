// Kernels on a PETSc Vec, in the order in which the solver stores its rows.
#pragma once

#include "exec/borrowed_vec.hpp"
#include "exec/permutation.hpp"

namespace dpcg {

/// A BorrowedVec, with the same calls. Under a permutation kernels get a copy, which moves only when the other side
/// asks for it.
class PermutedVec {
 public:
  explicit PermutedVec(Executor &exec) : given_(exec), stored_(exec) {}

  /// From now on kernels see this order; null stands for the Vec's own. The entries stay.
  void permute(std::shared_ptr<const Permutation> permutation);
  void attach(Vec vec);
  void detach();
  /// Whether the Vec's entries are in the executor's memory.
  bool is_shared() const { return given_.in_place(); }
  /// Whether kernels work on those very entries.
  bool in_place() const { return is_shared() && !permutation_; }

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
  void write_back();

  BorrowedVec given_;
  std::shared_ptr<const Permutation> permutation_;
  Buffer<double> stored_;
  enum class Copy { Stale, Same, Newer } copy_ = Copy::Stale;
};

}  // namespace dpcg
