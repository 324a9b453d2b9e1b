// The words for the settings, in options and in views.
#pragma once

#include "support/options.hpp"

namespace dpcg {

constexpr Names<7> space_names = {"auto", "stripes", "planes", "blocks", "levelset", "user", "none"};
constexpr Names<5> coarse_names = {"auto", "inverse", "cholesky", "nested", "ksp"};
constexpr Names<5> variant_names = {"auto", "def1", "adef2", "balanced", "sandwich"};
constexpr Names<3> precision_names = {"mixed", "double", "single"};

}  // namespace dpcg
