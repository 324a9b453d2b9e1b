#include "formats/petsc/scalars.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <set>

namespace formats {
namespace {

/// Neighbours in an array of single-precision numbers lie within this factor. Random bits do one time in six.
constexpr double neighbourly = 1e6;

double single_at(std::string_view bytes, std::size_t at) {
  const auto bits = static_cast<std::uint32_t>(big_endian(bytes.substr(at, 4)));
  float value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

double double_at(std::string_view bytes, std::size_t at) {
  const std::uint64_t bits = big_endian(bytes.substr(at, 8));
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

/// The second half of a double is zero, or bits that have no relation to the first half.
bool could_be_halves_of_doubles(const PetscScalars &values) {
  double least = INFINITY, greatest = 0;
  for (std::size_t k = 0; k < values.size(); k += 2) {
    if (values[k] != 0) least = std::min(least, std::abs(values[k]));
    greatest = std::max(greatest, std::abs(values[k]));
  }
  std::size_t related = 0, unrelated = 0;
  for (std::size_t k = 1; k < values.size(); k += 2) {
    const double size = std::abs(values[k]);
    if (size == 0) continue;
    ++(size > least / neighbourly && size < greatest * neighbourly ? related : unrelated);
  }
  return related <= 9 * unrelated;
}

/// Pairs of single-precision numbers have imaginary parts of the real parts' order, or zero ones after real parts that
/// use all their bits. Doubles do neither, but for a chance that 16 different cases make negligible.
bool looks_like_single_complex(const PetscScalars &values) {
  constexpr std::size_t enough = 16;
  std::set<std::uint64_t> cases;
  std::size_t telling = 0, nonzero = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const std::uint64_t high = big_endian(values.bytes.substr(8 * k, 4));
    const std::uint64_t low = big_endian(values.bytes.substr(8 * k + 4, 4));
    if (values[k] == 0) continue;
    ++nonzero;
    const double ratio = std::abs(single_at(values.bytes, 8 * k + 4) / single_at(values.bytes, 8 * k));
    if (low != 0 && !(ratio > 1 / neighbourly && ratio < neighbourly)) return false;
    const bool small_integer = std::abs(values[k]) < 0x1p21 && values[k] == std::round(values[k]);
    if (low == 0 && (high % 4 == 0 || small_integer)) continue;
    ++telling;
    if (cases.size() < enough) cases.insert(low != 0 ? low : high);
  }
  return cases.size() == enough && 5 * telling > 3 * nonzero;
}

/// The first half of a quadruple-precision number from 2^-14 to 2^17 reads as a double from 17/16 to 4.
bool could_be_quadruple(const PetscScalars &values) {
  bool any = false;
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double size = std::abs(values[k]);
    if (size == 0) continue;
    if (size < 17.0 / 16 || size >= 4) return false;
    any = true;
  }
  return any;
}

bool has_imaginary_parts(const PetscScalars &values) {
  for (std::size_t k = 0; k < values.size(); ++k)
    if (double_at(values.bytes, 16 * k + 8) != 0) return true;
  return false;
}

}  // namespace

std::uint64_t big_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<unsigned char>(byte);
  return value;
}

double PetscScalars::operator[](std::size_t k) const {
  return width == 4 ? single_at(bytes, width * k) : double_at(bytes, width * k);
}

void require_real(const PetscScalars &values, bool width_is_certain) {
  if (values.width == 4 && !width_is_certain && could_be_halves_of_doubles(values))
    throw Invalid("this PETSc binary is either of single precision or cut off; " + save_matlab_view);
  if (values.width == 8 && looks_like_single_complex(values))
    throw Invalid("this PETSc binary seems to be complex, of single precision; " + save_matlab_view);
  if (values.width == 16 && could_be_quadruple(values))
    throw Invalid("this PETSc binary is either complex or of quadruple precision; " + save_matlab_view);
  if (values.width == 16 && has_imaginary_parts(values)) throw Invalid("in this PETSc binary " + complex_values);
  for (std::size_t k = 0; k < values.size(); ++k)
    if (!std::isfinite(values[k])) throw Invalid("value " + std::to_string(k) + " is not a finite number");
}

}  // namespace formats
