// AIJ copies of a MATDIA, for the operations that gain nothing from diagonals.
#pragma once

#include <optional>

#include "mat/storage/diagonal_storage.hpp"
#include "mat/storage/hooks.hpp"

namespace dpcg {

enum class Part { Whole, OwnBlock };

/// A new AIJ matrix with the pattern and values of `storage`, which belongs to `dia`. Collective for the whole.
Owned<Mat> copy_to_aij(Mat dia, const DiagonalStorage &storage, Part part);

/// The values of an AIJ matrix on this rank, in the order of its rows, for the length of a scope.
class AijValues {
 public:
  explicit AijValues(Mat aij);
  AijValues(const AijValues &) = delete;
  AijValues &operator=(const AijValues &) = delete;
  ~AijValues();

  double *own = nullptr;     ///< in the rank's own columns
  double *others = nullptr;  ///< in the other columns

 private:
  Mat own_block_, other_block_ = nullptr;
};

/// A copy that follows the storage. Its handle stays the same, and so do its arrays while the pattern does: PETSc's
/// factors and products count on both.
class AijView {
 public:
  explicit AijView(Part part) : part_(part) {}

  bool exists() const { return aij_ != nullptr; }
  /// The copy, made or brought up to date. Collective for the whole.
  Mat get(Mat dia, const DiagonalStorage &storage);
  /// Call it when the storage is replaced.
  void invalidate() { revision_.reset(); }
  /// Stores what has been changed through the copy of the own block, which in AIJ is a part of the matrix itself.
  void write_back(DiagonalStorage &storage);

 private:
  void rebuild(Mat dia, const DiagonalStorage &storage);
  void refill(const DiagonalStorage &storage);

  Part part_;
  Owned<Mat> aij_;
  std::optional<DiagonalStorage::Revision> revision_;
  PetscObjectState state_ = 0, nonzero_state_ = 0;  ///< of the copy, when it last agreed with the storage
};

}  // namespace dpcg
