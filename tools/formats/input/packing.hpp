// Archives, and compression other than gzip. The build takes libarchive.cpp, or without_libarchive.cpp.
#pragma once

#include <map>

#include "formats/input/bytes.hpp"

namespace formats {

struct Packing {
  const char *name;
  const char *unpack;  ///< a command, to be followed by the file
};

std::string decompress(std::string_view bytes, const Packing &packing, Allowance allowance);

/// The files of a tar or zip archive whose names end in .mtx, by their paths. Nothing is written to disk.
std::map<std::string, std::string> matrix_market_members(std::string_view bytes, const Packing &packing,
                                                         Allowance allowance);

}  // namespace formats
