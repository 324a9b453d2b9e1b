// The choice of an executor.
#pragma once

#include "exec/executor.hpp"
#include "support/communicator.hpp"
#include "support/options.hpp"
#include "support/owned.hpp"

namespace dpcg {

constexpr Names<3> backend_names = {"auto", "cpu", "cuda"};
constexpr Names<3> instruction_set_names = {"portable", "avx2", "avx512"};

/// The executor that -dpcg_backend, -dpcg_isa and -dpcg_threads select for work on this matrix. Collective.
std::unique_ptr<Executor> make_executor(Mat matrix);
/// The same for data that is on a device, or is not.
std::unique_ptr<Executor> make_executor(MPI_Comm comm, bool device_data);

/// Lists those options under -help.
void describe_backend_options(MPI_Comm comm);

/// Defined by the CUDA back end, or by its stand-in where the library was built without one.
std::unique_ptr<Executor> make_cuda_executor(int threads);

}  // namespace dpcg
