// What only CUDA's driver knows.
#pragma once

namespace dpcg {

/// Whether anything in this process has begun to work on a device from this thread. The library's runtime is linked
/// statically and sees nothing of the application's, but the two share the driver.
bool has_current_context();

}  // namespace dpcg
