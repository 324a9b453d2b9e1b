// The choice of an executor among the back ends that have registered themselves.
#pragma once

#include "exec/executor.hpp"
#include "support/communicator.hpp"
#include "support/options.hpp"
#include "support/owned.hpp"

namespace dpcg {

// In the order of the public enum.
enum class Backend { Auto, Cpu, Cuda };
constexpr Names<3> backend_names = {"auto", "cpu", "cuda"};

/// Makes an executor that has so many threads on the host. It throws an Error if the machine cannot run it.
using ExecutorFactory = std::function<std::unique_ptr<Executor>(int threads)>;
/// Reads a back end's own options, which begin with -dpcg_.
using BackendReader = ExecutorFactory (*)(const Options &options);

void register_backend(Backend backend, BackendReader reader);

/// The executor that the -dpcg_ options select for work on this matrix. Collective.
std::unique_ptr<Executor> make_executor(Mat matrix);
/// The same for data that is on a device, or is not.
std::unique_ptr<Executor> make_executor(MPI_Comm comm, bool device_data);

/// Lists those options under -help.
void describe_backend_options(MPI_Comm comm);

}  // namespace dpcg
