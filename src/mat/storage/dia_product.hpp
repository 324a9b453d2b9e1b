// Products with a MATDIA, where the vectors are.
#pragma once

#include <optional>

#include "exec/borrowed_vec.hpp"
#include "mat/storage/diagonal_storage.hpp"
#include "matrix/storage.hpp"

namespace dpcg {

class DiaProduct {
 public:
  DiaProduct(MPI_Comm comm, bool device_vectors);

  bool suits(Vec x) const { return on_device(x) == device_vectors_; }
  /// Call it on all ranks when values have changed.
  void invalidate() {
    current_ = {};
    uploaded_.reset();
  }
  /// y = A x or A^T x, plus y itself if `add`. Collective.
  void apply(const DiagonalStorage &storage, bool transposed, Vec x, bool add, Vec y);

 private:
  void upload(const DiagonalStorage &storage);
  void connect(const DiagonalStorage &storage, bool transposed);
  void multiply_attached(const DiagonalStorage &storage, bool transposed, bool add);

  bool device_vectors_;
  std::unique_ptr<Executor> exec_;
  BorrowedVec x_, y_;
  Buffer<Index> offsets_;
  Buffer<double> values_;
  Boundary<double> boundary_, transposed_boundary_;
  std::array<bool, 2> current_{};          ///< the boundaries of A and of its transpose
  std::optional<std::uint64_t> uploaded_;  ///< the revision of the values on the device
};

}  // namespace dpcg
