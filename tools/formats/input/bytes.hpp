// The bytes of a file, and the limit on how many may be held.
#pragma once

#include <string>
#include <string_view>

namespace formats {

/// A regular file is mapped, so that it may be larger than memory. A pipe is read whole.
class FileBytes {
 public:
  explicit FileBytes(const std::string &path);
  FileBytes(const FileBytes &) = delete;
  FileBytes &operator=(const FileBytes &) = delete;
  ~FileBytes();

  std::string_view view() const { return mapped() ? std::string_view(static_cast<char *>(map_), size_) : copy_; }
  bool mapped() const { return map_ != nullptr; }

 private:
  void *map_ = nullptr;
  std::size_t size_ = 0;
  std::string copy_;
};

/// How much one file may unpack to, so that a small one cannot take all memory.
class Allowance {
 public:
  /// Systems compress about tenfold, and constant vectors far more but they are short.
  static constexpr std::size_t base = std::size_t{256} << 20;
  static constexpr std::size_t growth = 200;

  explicit Allowance(std::size_t file_size, std::size_t base_size = base);
  /// Appends the piece, or refuses the file.
  void append(std::string &all, std::string_view piece);

 private:
  std::size_t most_, used_ = 0;
};

}  // namespace formats
