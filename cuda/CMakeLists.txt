add_library(dpcg_device OBJECT)
target_link_libraries(dpcg_device PUBLIC dpcg_core)
if(NOT CMAKE_CUDA_COMPILER)
  target_sources(dpcg_device PRIVATE absent.cpp)
  return()
endif()

target_sources(dpcg_device PRIVATE present.cpp)
target_include_directories(dpcg_device SYSTEM PRIVATE ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
# The runtime is linked statically and looks for the driver only when called, so the library loads on any machine.
add_library(dpcg_cuda STATIC executor.cu)
target_include_directories(dpcg_cuda PRIVATE ../src)
target_compile_options(dpcg_cuda PRIVATE -Xptxas=--warn-on-spills --threads=0
                       "$<$<BOOL:${DPCG_WERROR}>:SHELL:-Werror all-warnings>")
set_target_properties(dpcg_cuda PROPERTIES CUDA_STANDARD 17 CUDA_RUNTIME_LIBRARY Static CUDA_VISIBILITY_PRESET hidden)
target_link_libraries(dpcg_device PUBLIC dpcg_cuda)
