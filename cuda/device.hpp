// The CUDA executor, as the rest of the library sees it. Nothing here needs CUDA's or PETSc's headers.
#pragma once

#include <stdexcept>

#include "exec/executor.hpp"

namespace dpcg {

/// The number of devices. Throws a std::runtime_error that says why if there is none.
int require_devices();

/// Makes the device current for this process.
void select_device(int device);

/// An executor on the current device. `stream` is a cudaStream_t.
std::unique_ptr<Executor> make_device_executor(void *stream, int host_threads, bool shared_with_petsc);

}  // namespace dpcg
