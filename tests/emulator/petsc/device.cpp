// Takes the place of cuda/petsc_device.cpp.
#include "petsc/stand_in.hpp"
#include "petsc_device.hpp"
#include "support/error.hpp"

emulator::petsc::State emulator::petsc::state;

namespace dpcg::petsc_device {

using emulator::petsc::state;

/// It is called as the library registers its own types.
void heed_mpi() {
  emulator::petsc::register_vectors();
  emulator::petsc::register_matrices();
  if (state.stream == nullptr) cudaStreamCreateWithFlags(&state.stream, cudaStreamNonBlocking);
}

bool start(bool needed) {
  return needed || state.device_objects > 0;
}

cudaStream_t stream() {
  return state.stream;
}

bool mpi_is_gpu_aware() {
  return state.mpi_is_gpu_aware;
}

void log_flops(double count) {
  state.gpu_flops += count;
  check(PetscLogFlops(count));
}

void log_upload(std::size_t bytes) {
  state.logged_up += static_cast<double>(bytes);
}

void log_download(std::size_t bytes) {
  state.logged_down += static_cast<double>(bytes);
}

}  // namespace dpcg::petsc_device
