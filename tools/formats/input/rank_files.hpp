// Files that are numbered as hypre numbers those of its ranks: NAME.00000, NAME.00001 and so on.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace formats {

struct RankFiles {
  std::string named;             ///< the one that was asked for
  std::vector<std::string> all;  ///< from rank 0 to the last that has a file, so those between may be missing
};

/// `path` is any of them, with or without the extension of a compression, or NAME alone if no file is called so.
std::optional<RankFiles> rank_files(const std::string &path);

}  // namespace formats
