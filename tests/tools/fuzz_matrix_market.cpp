// A libFuzzer target for the reader: make fuzz.
#include <cmath>
#include <cstdlib>

#include "matrix_market.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  try {
    const market::Matrix matrix = market::parse(std::string(data, size));
    for (const market::Entry &e : matrix.entries)
      if (e.row < 0 || e.row >= matrix.rows || e.column < 0 || e.column >= matrix.columns || !std::isfinite(e.value))
        std::abort();
  } catch (const market::Invalid &) {
    return 0;
  }
  return 0;
}
