// A libFuzzer target for all readers and the choice between them: make fuzz.
#include <cmath>
#include <cstdlib>

#include "formats/hypre.hpp"
#include "formats/read.hpp"

namespace {

void require_in_bounds(const formats::Matrix &matrix) {
  if (matrix.rows < 0 || matrix.columns < 0) std::abort();
  for (const formats::Entry &e : matrix.entries)
    if (e.row < 0 || e.row >= matrix.rows || e.column < 0 || e.column >= matrix.columns || !std::isfinite(e.value))
      std::abort();
}

template <class Read>
void require_sound_or_refused(Read read) {
  try {
    const formats::Contents contents = read();
    if (!contents.matrix && !contents.vector) std::abort();
    if (contents.matrix) require_in_bounds(*contents.matrix);
    if (contents.vector) require_in_bounds(*contents.vector);
  } catch (const formats::Invalid &) {
    return;
  }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  const std::string_view bytes(data, size);
  const formats::Options options{size % 5 == 0, size % 3 * 4};
  // A small allowance keeps the runs short, and is itself reached.
  require_sound_or_refused([&] { return formats::parse(bytes, "A.mat", options, formats::Allowance(0, 1 << 15)); });
  // A bar stands for the break between two ranks' files.
  const std::size_t bar = bytes.find('|');
  if (bar == std::string_view::npos || !formats::is_hypre(bytes.substr(0, bar), true)) return 0;
  require_sound_or_refused([&] {
    formats::HypreReader reader;
    reader.add(bytes.substr(0, bar));
    reader.add(bytes.substr(bar + 1));
    return reader.finish();
  });
  return 0;
}
