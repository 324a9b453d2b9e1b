#include "driver.hpp"

#include <dlfcn.h>

namespace dpcg {

// The library must load without a driver, so it cannot link one.
bool has_current_context() {
  void *driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (driver == nullptr) return false;
  const auto get_current = reinterpret_cast<int (*)(void **)>(dlsym(driver, "cuCtxGetCurrent"));
  void *context = nullptr;
  const bool has_one = get_current != nullptr && get_current(&context) == 0 && context != nullptr;
  dlclose(driver);
  return has_one;
}

}  // namespace dpcg
