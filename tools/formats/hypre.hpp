// What HYPRE_IJMatrixPrint() and HYPRE_IJVectorPrint() write: a file for each rank, which begins with its ranges.
#pragma once

#include "formats/input/lines.hpp"

namespace formats {

/// A rank without rows writes only its ranges, which are known by the file's name alone.
bool is_hypre(std::string_view text, bool named_for_rank);

class HypreReader {
 public:
  /// The text of the next rank's file, or of several joined.
  void add(std::string_view text);
  Contents finish();

 private:
  /// [begin, end), as the file counts.
  struct Range {
    std::int64_t begin = 0, end = 0;
  };
  static Range extend(std::optional<Range> &all, const Lines &lines, std::size_t k, bool inclusive);
  void add_matrix_part(Lines &lines);
  void add_vector_part(Lines &lines);

  std::optional<Range> rows_, columns_;  ///< of the ranks so far; a vector has no columns
  std::vector<Entry> entries_;
};

}  // namespace formats
