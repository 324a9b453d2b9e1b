#include "formats/input/rank_files.hpp"

#include <unistd.h>

#include "formats/input/lines.hpp"

namespace formats {
namespace {

constexpr std::size_t digits = 5;

bool exists(const std::string &path) {
  return access(path.c_str(), F_OK) == 0;
}

std::string numbered(const std::string &stem, std::int64_t rank, const std::string &extension) {
  const std::string number = std::to_string(rank);
  return stem + "." + std::string(digits - std::min(digits, number.size()), '0') + number + extension;
}

std::vector<std::string> all_ranks(const std::string &stem, std::int64_t named_rank, const std::string &extension) {
  std::int64_t last = named_rank;
  // Looking past one gap makes a lost file an error, and not the end.
  while (exists(numbered(stem, last + 1, extension)) || exists(numbered(stem, last + 2, extension))) ++last;
  std::vector<std::string> paths;
  for (std::int64_t rank = 0; rank <= last; ++rank) paths.push_back(numbered(stem, rank, extension));
  return paths;
}

}  // namespace

std::optional<RankFiles> rank_files(const std::string &path) {
  for (const std::string extension : {"", ".gz", ".xz", ".bz2", ".zst"}) {
    if (const std::string first = numbered(path, 0, extension); !exists(path) && exists(first))
      return RankFiles{first, all_ranks(path, 0, extension)};
    if (path.size() <= digits + extension.size()) continue;
    const std::string stem = path.substr(0, path.size() - extension.size() - digits - 1);
    const std::int64_t rank = integer_in(path.substr(stem.size() + 1, digits)).value_or(-1);
    if (rank >= 0 && path == numbered(stem, rank, extension)) return RankFiles{path, all_ranks(stem, rank, extension)};
  }
  return std::nullopt;
}

}  // namespace formats
