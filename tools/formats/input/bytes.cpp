#include "formats/input/bytes.hpp"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "formats/contents.hpp"

namespace formats {
namespace {

/// A string that grows needs twice its size for a moment, and its entries need room too.
std::size_t most_in_memory() {
  return static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::size_t>(sysconf(_SC_PAGESIZE)) / 4;
}

}  // namespace

FileBytes::FileBytes(const std::string &path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE *)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) throw Invalid(std::strerror(errno));
  if (S_ISREG(status.st_mode)) {
    size_ = static_cast<std::size_t>(status.st_size);
    void *map = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0);
    if (map != MAP_FAILED) map_ = map;  // NOLINT(performance-no-int-to-ptr): the system's constant
    if (mapped()) return;
  }
  const std::size_t most = most_in_memory();
  std::string piece(1 << 16, '\0');
  while (const std::size_t got = std::fread(piece.data(), 1, piece.size(), file.get())) {
    if (copy_.size() + got > most) throw Invalid("it is longer than a quarter of this machine's memory");
    copy_.append(piece, 0, got);
  }
  if (std::ferror(file.get()) != 0) throw Invalid(std::strerror(errno));
}

FileBytes::~FileBytes() {
  if (mapped()) munmap(map_, size_);
}

Allowance::Allowance(std::size_t file_size, std::size_t base_size)
    : most_(std::min(base_size + growth * file_size, most_in_memory())) {}

void Allowance::append(std::string &all, std::string_view piece) {
  used_ += piece.size();
  if (used_ > most_)
    throw Invalid("it unpacks to more than " + std::to_string(most_) +
                  " bytes, the limit for its size and this machine; if that is right, unpack it first");
  all += piece;
}

}  // namespace formats
