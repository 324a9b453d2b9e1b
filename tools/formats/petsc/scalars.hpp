// PETSc binary does not say what its scalars are. The file's length gives their size, and each size has two readings.
#pragma once

#include <string_view>

#include "formats/contents.hpp"

namespace formats {

/// The number in at most eight bytes.
std::uint64_t big_endian(std::string_view bytes);

/// The values of one matrix or vector.
struct PetscScalars {
  std::string_view bytes;
  std::size_t width = 8;  ///< 4: single precision; 8: double; 16: complex

  std::size_t size() const { return bytes.size() / width; }
  /// The real part.
  double operator[](std::size_t k) const;
};

/// Refuses values that are not finite and real, or whose bits fit the other reading of their size.
/// `width_is_certain` if another object follows; else the file could be one of twice the width that was cut in half.
void require_real(const PetscScalars &values, bool width_is_certain);

}  // namespace formats
