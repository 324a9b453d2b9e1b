add_library(dpcg_fields STATIC problems/field.cpp)
target_include_directories(dpcg_fields PUBLIC .)
target_link_libraries(dpcg_fields PUBLIC OpenMP::OpenMP_CXX)

add_library(dpcg_problems STATIC problems/grid_system.cpp problems/meshes.cpp problems/systems.cpp)
target_link_libraries(dpcg_problems PUBLIC dpcg_fields dpcg_support)

add_library(dpcg_bench_common STATIC arena.cpp program.cpp)
target_link_libraries(dpcg_bench_common PUBLIC dpcg_problems dpcg_tools)

add_executable(dpcg-bench main.cpp messages.cpp paper.cpp race.cpp seven.cpp steps.cpp traffic.cpp)
target_link_libraries(dpcg-bench PRIVATE dpcg_bench_common petscdpcg)
target_precompile_headers(dpcg-bench PRIVATE <petscdmda.h> <petscksp.h> <algorithm> <functional> <sstream> <vector>)

# The hypre that PETSc was built with.
if("HYPRE" IN_LIST PETSc_PC_STATIC_LIBRARIES)
  find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h HINTS ${PETSc_PC_STATIC_INCLUDE_DIRS} PATH_SUFFIXES hypre)
  find_library(HYPRE_LIBRARY HYPRE HINTS ${PETSc_PC_STATIC_LIBRARY_DIRS})
endif()
if(HYPRE_INCLUDE_DIR AND HYPRE_LIBRARY)
  target_sources(dpcg-bench PRIVATE direct_pfmg.cpp)
  target_include_directories(dpcg-bench SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
  target_link_libraries(dpcg-bench PRIVATE ${HYPRE_LIBRARY})
else()
  target_sources(dpcg-bench PRIVATE without_hypre.cpp)
endif()

# It measures kernels, so it links the library's parts and not the shared library.
add_executable(dpcg-roofline roofline/aggregates.cpp roofline/kernels.cpp roofline/main.cpp roofline/step_parts.cpp)
target_link_libraries(dpcg-roofline PRIVATE dpcg_bench_common dpcg_core dpcg_plugin dpcg_device)
