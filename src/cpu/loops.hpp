// The inner loops of the CPU back end, one table for each instruction set.
#pragma once

#include "kernels/lanes.hpp"

namespace dpcg {

/// Runs the kernel stored at `body` on [begin, end), and adds its sums to `sums`.
using Loop = void (*)(const void *body, Index begin, Index end, double *sums);

/// The loops in the order of the catalogue, for registers of `Bytes` bytes: 16 is portable, 32 AVX2, 64 AVX-512. The
/// last two have only the VectorisedKernels.
template <int Bytes>
const Loop *loop_table();
template <>
const Loop *loop_table<16>();
template <>
const Loop *loop_table<32>();
template <>
const Loop *loop_table<64>();

/// Those of 64 bytes in portable instructions. Only the tests have them.
const Loop *portable_wide_loops();

}  // namespace dpcg
