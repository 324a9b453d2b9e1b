// The two greatest couplings of a row, which may make it part of a line.
#pragma once

#include <cstring>

#include "rows/row_source.hpp"

namespace dpcg {

/// By this factor a coupling must outweigh the rest of its row to tie a line, and to speak for lines at all.
constexpr double tying_factor = 2, telling_factor = 4;

/// Lines pay if so many of the ties that the rows could have are there.
constexpr double least_line_share = 0.6;

class StrongPair {
 public:
  /// With the entries of row i, which is at this place of the view.
  DPCG_INLINE StrongPair(const CsrView &rows, Index at, Index i) {
    for (PetscInt k = rows.start[at]; k < rows.start[at + 1]; ++k)
      add(static_cast<Index>(rows.column[k]), rows.column[k] != i ? rows.value[k] : 0);
  }

  DPCG_INLINE void add(Index column, double value) {
    // The leading half of the magnitude's bits, and then the column: such keys are ranked without a branch.
    std::uint64_t key = 0;
    std::memcpy(&key, &value, sizeof key);
    key = (key & leading) | static_cast<std::uint32_t>(column);
    const std::uint64_t beaten = smaller_of(first_, key);
    first_ = larger_of(first_, key);
    rest_ += magnitude(smaller_of(second_, beaten));
    second_ = larger_of(second_, beaten);
  }
  /// Their columns, as far as each outweighs all the lesser ones together by this factor; else -1.
  DPCG_INLINE Pair<Index> columns(double factor) const {
    return {if_strong(first_, factor), if_strong(second_, factor)};
  }
  /// The same by the telling factor. A row without lesser couplings is in a pipe, and not in a line.
  Pair<Index> telling_columns() const { return rest_ > 0 ? columns(telling_factor) : Pair<Index>{-1, -1}; }

 private:
  static constexpr std::uint64_t leading = 0x7FFFFFFF00000000U;

  static DPCG_INLINE double magnitude(std::uint64_t key) {
    double value = 0;
    key &= leading;
    std::memcpy(&value, &key, sizeof value);
    return value;
  }
  DPCG_INLINE Index if_strong(std::uint64_t key, double factor) const {
    return magnitude(key) > factor * rest_ ? static_cast<Index>(key & 0xFFFFFFFFU) : -1;
  }

  std::uint64_t first_ = 0, second_ = 0;
  double rest_ = 0;
};

inline bool includes(Pair<Index> columns, Index i) {
  return columns.first == i || columns.second == i;
}

}  // namespace dpcg
