// gzip through zlib, which every build has.
#pragma once

#include "formats/input/bytes.hpp"

namespace formats {

bool is_gzip(std::string_view bytes);

std::string gunzip(std::string_view bytes, Allowance allowance);

}  // namespace formats
