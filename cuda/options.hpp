// The options of the CUDA back end. A build without it takes them too.
#pragma once

#include "support/options.hpp"

namespace dpcg {

struct CudaOptions {
  static constexpr PetscInt any_device = -1;

  explicit CudaOptions(const Options &options) {
    options.integer("cuda_device", "The device of this rank; -1 for the application's, or else by the rank in its node",
                    any_device, device);
    options.flag("cuda_pool", "Keep device memory for the next set-up", pools_memory);
  }

  PetscInt device = any_device;
  bool pools_memory = true;
};

}  // namespace dpcg
