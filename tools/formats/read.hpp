// Tells a file's format from its contents, and hands it to that format's reader.
#pragma once

#include "formats/contents.hpp"
#include "formats/input/bytes.hpp"

namespace formats {

/// One file that is in memory. `path` is only for advice.
Contents parse(std::string_view bytes, const std::string &path, const Options &options, const Allowance &allowance);

/// The file at `path`, or all ranks' files of a hypre print. Complaints begin with the file's name.
Contents read(const std::string &path, Options options = {});

}  // namespace formats
