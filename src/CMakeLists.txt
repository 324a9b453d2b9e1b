# Everything but the entry points and the device back end, so that tests can link it with their own.
add_library(dpcg_core STATIC
  support/log.cpp support/communicator.cpp support/traps.cpp
  exec/backend.cpp exec/borrowed_vec.cpp
  cpu/cpu_executor.cpp
  sparse/device_rows.cpp sparse/first_level.cpp sparse/floating.cpp sparse/general_matrix.cpp sparse/grid.cpp
  sparse/halo.cpp sparse/row_source.cpp sparse/survey.cpp sparse/split_matrix.cpp sparse/symmetrise.cpp
  sparse/entry_pairs.cpp sparse/incomplete.cpp sparse/row_weights.cpp sparse/triangular.cpp
  deflation/aggregate_space.cpp deflation/block_aggregation.cpp deflation/coarse.cpp deflation/direct_solver.cpp
  deflation/fixed_spaces.cpp deflation/foreign.cpp deflation/galerkin.cpp
  deflation/geometry.cpp deflation/ksp_solver.cpp deflation/ldl.cpp
  deflation/matrix_space.cpp deflation/method.cpp deflation/nested_solver.cpp deflation/pair_aggregation.cpp
  deflation/probes.cpp deflation/regions.cpp
  krylov/best_iterate.cpp krylov/flexible_cg.cpp krylov/gcr.cpp krylov/iteration.cpp krylov/lanczos.cpp
  krylov/row_methods.cpp krylov/row_solver.cpp krylov/linear_system.cpp
  solve/acceptance.cpp solve/audit.cpp solve/diagnosis.cpp solve/deflated_solver.cpp solve/supervisor.cpp solve/verifier.cpp
  ksp/dpcg.cpp ksp/ksp_type.cpp ksp/refine.cpp ksp/row_projection.cpp
  mat/aij_view.cpp mat/dia.cpp mat/dia_algebra.cpp mat/dia_assembly.cpp mat/dia_colouring.cpp mat/dia_copies.cpp
  mat/dia_dmda.cpp mat/dia_factors.cpp mat/dia_mat.cpp mat/dia_matrix_products.cpp mat/dia_product.cpp
  mat/dia_queries.cpp mat/diagonal_storage.cpp
  pc/deflation_options.cpp pc/deflstripe.cpp pc/incomplete.cpp pc/incpoisson.cpp pc/neumann.cpp pc/pc_type.cpp)
target_include_directories(dpcg_core PUBLIC . ../include)
target_link_libraries(dpcg_core PUBLIC PETSc::PETSc OpenMP::OpenMP_CXX LAPACK::LAPACK)
target_precompile_headers(dpcg_core PRIVATE <petscksp.h> <petscsf.h> <algorithm> <cmath> <functional> <memory>
                          <numeric> <optional> <sstream> <vector>)

add_library(dpcg_plugin OBJECT plugin.cpp)
target_link_libraries(dpcg_plugin PUBLIC dpcg_core)

# The kernels, once for each instruction set.
function(dpcg_add_loops bytes)
  add_library(dpcg_loops_${bytes} OBJECT cpu/loops.cpp)
  target_include_directories(dpcg_loops_${bytes} PRIVATE .)
  target_compile_definitions(dpcg_loops_${bytes} PRIVATE DPCG_REGISTER_BYTES=${bytes})
  target_compile_options(dpcg_loops_${bytes} PRIVATE -fpeel-loops -funswitch-loops -Wno-psabi ${ARGN})
  target_sources(dpcg_core PRIVATE $<TARGET_OBJECTS:dpcg_loops_${bytes}>)
endfunction()
dpcg_add_loops(16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  dpcg_add_loops(32 -mavx2 -mfma)
  dpcg_add_loops(64 -mavx512f -mavx512vl -mfma)
endif()
