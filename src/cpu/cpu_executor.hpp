// The CPU back end.
#pragma once

#include "cpu/loops.hpp"
#include "exec/executor.hpp"

namespace dpcg {

// In the order of the public enum.
enum class InstructionSet { Portable, Avx2, Avx512 };
constexpr std::array<const char *, 3> instruction_set_names = {"portable", "avx2", "avx512"};

bool machine_supports(InstructionSet set);
/// For tests: from now on these loops are those of AVX-512, which every machine then supports.
void stand_in_for_avx512(const Loop *loops);

std::unique_ptr<Executor> make_cpu_executor(InstructionSet set, int threads);

}  // namespace dpcg
