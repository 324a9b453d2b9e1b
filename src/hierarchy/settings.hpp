// What a user can choose about the levels, besides the space.
#pragma once

#include "support/options.hpp"

namespace dpcg {

// The order of the values is that of the public enums.
enum class CoarseKind { Auto, Inverse, Cholesky, Nested, Ksp };
constexpr Names<5> coarse_names = {"auto", "inverse", "cholesky", "nested", "ksp"};

enum class Variant { Auto, Def1, Adef2, Balanced, Sandwich };
constexpr Names<5> variant_names = {"auto", "def1", "adef2", "balanced", "sandwich"};

enum class Precision { Mixed, Double, Single };
constexpr Names<3> precision_names = {"mixed", "double", "single"};

}  // namespace dpcg
