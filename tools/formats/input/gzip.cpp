#include "formats/input/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <memory>

#include "formats/input/lines.hpp"

namespace formats {

bool is_gzip(std::string_view bytes) {
  return starts_with(bytes, "\x1F\x8B");
}

std::string gunzip(std::string_view bytes, Allowance allowance) {
  constexpr int with_gzip_header = 16 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, with_gzip_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_streamp)> owner(&stream, inflateEnd);
  std::string all;
  std::string piece(1 << 16, '\0');
  while (true) {
    const std::size_t offered = std::min(bytes.size(), piece.size());
    stream.next_in = reinterpret_cast<const Bytef *>(bytes.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef *>(piece.data());
    stream.avail_out = piece.size();
    const int code = inflate(&stream, Z_NO_FLUSH);
    if (code == Z_BUF_ERROR) throw Invalid("unexpected end of file");
    if (code != Z_OK && code != Z_STREAM_END)
      throw Invalid(std::string("gzip: ") + (stream.msg != nullptr ? stream.msg : zError(code)));
    bytes.remove_prefix(offered - stream.avail_in);
    allowance.append(all, {piece.data(), piece.size() - stream.avail_out});
    if (code == Z_OK) continue;
    // Joined gzip files are one, and tape padding may follow the last.
    if (!is_gzip(bytes)) return all;
    inflateReset(&stream);
  }
}

}  // namespace formats
