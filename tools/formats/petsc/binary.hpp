// PETSc binary from any build. MatLoad() takes only its own build's, and trusts what it reads.
#pragma once

#include <string_view>

#include "formats/contents.hpp"

namespace formats {

bool is_petsc_binary(std::string_view bytes);

Contents read_petsc_binary(std::string_view bytes, const Options &options);

}  // namespace formats
