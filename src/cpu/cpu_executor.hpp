// The CPU back end.
#pragma once

#include "exec/executor.hpp"

namespace dpcg {

enum class InstructionSet { Portable, Avx2, Avx512 };

bool machine_supports(InstructionSet set);

std::unique_ptr<Executor> make_cpu_executor(InstructionSet set, int threads);

}  // namespace dpcg
