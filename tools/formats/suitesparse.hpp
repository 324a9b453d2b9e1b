// The SuiteSparse collection's archives: A in name/name.mtx, b in name/name_b.mtx, and other files beside them.
#pragma once

#include <map>

#include "formats/contents.hpp"

namespace formats {

/// `members` are the archive's Matrix Market files, by their paths.
Contents read_suitesparse(const std::map<std::string, std::string> &members);

}  // namespace formats
