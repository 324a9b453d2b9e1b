// Stands in for the CUDA back end in a build without a toolkit.
#include "exec/backend.hpp"
#include "options.hpp"
#include "support/registry.hpp"

namespace dpcg {
namespace {

std::unique_ptr<Executor> make_cuda_executor(const Site & /*site*/) {
  throw Error(PETSC_ERR_SUP,
              "The CUDA back end is not available: this library was built without a CUDA toolkit. Rebuild it with nvcc "
              "11.8 or later on the PATH, or use -dpcg_backend cpu");
}

}  // namespace

void register_cuda_backend() {
  register_backend(Backend::Cuda, [](const Options &options) -> ExecutorFactory {
    [[maybe_unused]] const CudaOptions given(options);
    return make_cuda_executor;
  });
}

}  // namespace dpcg
