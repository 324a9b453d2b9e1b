// Common formats that have no reader here. Each is refused by name, with a command that converts it.
#pragma once

#include <string>
#include <string_view>

namespace formats {

/// Throws Invalid if the bytes are of such a format. `path` goes into the command.
void refuse_foreign_binary(std::string_view bytes, const std::string &path);
void refuse_foreign_text(std::string_view text, const std::string &path);

}  // namespace formats
