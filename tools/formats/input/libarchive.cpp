#include <archive.h>
#include <archive_entry.h>

#include <memory>

#include "formats/input/lines.hpp"
#include "formats/input/packing.hpp"

namespace formats {
namespace {

class Reader {
 public:
  /// `supports` turn on the formats and filters that may be met.
  Reader(std::string_view bytes, const Packing &packing, std::initializer_list<int (*)(archive *)> supports)
      : handle_(archive_read_new(), archive_read_free), name_(packing.name) {
    if (!handle_) throw std::bad_alloc();
    for (const auto support : supports) support(handle_.get());
    if (archive_read_open_memory(handle_.get(), bytes.data(), bytes.size()) != ARCHIVE_OK) refuse();
  }

  /// Null after the last.
  archive_entry *next() {
    archive_entry *entry = nullptr;
    const int code = archive_read_next_header(handle_.get(), &entry);
    if (code == ARCHIVE_EOF) return nullptr;
    // Warnings are about names and attributes.
    if (code != ARCHIVE_OK && code != ARCHIVE_WARN) refuse();
    return entry;
  }

  std::string data(Allowance &allowance) {
    std::string all;
    std::string piece(1 << 16, '\0');
    while (const la_ssize_t got = archive_read_data(handle_.get(), piece.data(), piece.size())) {
      if (got < 0) refuse();
      allowance.append(all, {piece.data(), static_cast<std::size_t>(got)});
    }
    return all;
  }

  [[noreturn]] void refuse() const {
    const char *cause = archive_error_string(handle_.get());
    throw Invalid("this " + name_ + " is cut off or damaged" + (cause != nullptr ? ": " + in_quotes(cause) : ""));
  }

 private:
  std::unique_ptr<archive, int (*)(archive *)> handle_;
  std::string name_;
};

}  // namespace

std::string decompress(std::string_view bytes, const Packing &packing, Allowance allowance) {
  Reader reader(bytes, packing,
                {archive_read_support_filter_xz, archive_read_support_filter_bzip2, archive_read_support_filter_zstd,
                 archive_read_support_format_raw});
  if (reader.next() == nullptr) reader.refuse();
  return reader.data(allowance);
}

std::map<std::string, std::string> matrix_market_members(std::string_view bytes, const Packing &packing,
                                                         Allowance allowance) {
  Reader reader(bytes, packing, {archive_read_support_format_tar, archive_read_support_format_zip});
  std::map<std::string, std::string> members;
  while (archive_entry *entry = reader.next()) {
    const char *path = archive_entry_pathname(entry);
    if (path != nullptr && ends_with(path, ".mtx")) members[path] = reader.data(allowance);
  }
  return members;
}

}  // namespace formats
