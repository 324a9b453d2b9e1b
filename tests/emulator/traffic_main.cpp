// `make gpu-traffic`: the counts of a warm step, for host and device types. Options: -size, -steps, -types.
#include <petscdpcg.h>

#include <array>
#include <cmath>
#include <cstring>

#include "moving_swarm.hpp"
#include "support/communicator.hpp"

namespace {

using dpcg::check;

void report(int side, const char *types, int steps) {
  const emulator::StepTraffic step = emulator::count_warm_step(side, std::strcmp(types, "device") == 0, steps);
  const auto rows = static_cast<double>(step.rows);
  check(PetscPrintf(PETSC_COMM_WORLD,
                    "types=%s ranks=%d rows=%ld up_per_row=%.2f down_per_row=%.2f allocations=%ld "
                    "kernels_per_iteration=%.0f syncs_per_iteration=%.0f\n",
                    types, dpcg::Communicator(PETSC_COMM_WORLD).size(), step.rows, step.up / rows, step.down / rows,
                    step.allocations, std::ceil(step.kernels_per_iteration), std::ceil(step.syncs_per_iteration)));
  check(PetscPrintf(PETSC_COMM_WORLD,
                    "  and halos of %.2f bytes a row up, %.2f down; %d iterations (%d on the CPU) of %.0f grid "
                    "barriers; %ld other kernels, "
                    "%ld other syncs; %.1f MB of host heap\n",
                    step.halo_up / rows, step.halo_down / rows, step.iterations, step.iterations_on_cpu,
                    step.barriers_per_iteration, step.other_kernels, step.other_syncs, step.host_heap / 1e6));
}

void report_all() {
  PetscInt side = 96, steps = 3;
  std::array<char, 16> chosen{};
  check(DPCGInitializePackage());
  check(PetscOptionsGetInt(nullptr, nullptr, "-size", &side, nullptr));
  check(PetscOptionsGetInt(nullptr, nullptr, "-steps", &steps, nullptr));
  check(PetscOptionsGetString(nullptr, nullptr, "-types", chosen.data(), chosen.size(), nullptr));
  const std::string only = chosen.data();
  dpcg::require(side > 1 && steps > 0 && (only.empty() || only == "host" || only == "device"), PETSC_ERR_ARG_OUTOFRANGE,
                "-size must be at least 2, -steps at least 1, and -types host or device");
  for (const char *types : {"host", "device"})
    if (only.empty() || only == types) report(static_cast<int>(side), types, static_cast<int>(steps));
}

}  // namespace

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(dpcg::guard(report_all));
  return PetscFinalize();
}
