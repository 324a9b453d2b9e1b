# Owners of PETSc's objects and collectives, which the programs use too.
add_library(dpcg_support STATIC support/communicator.cpp support/traps.cpp)
target_include_directories(dpcg_support PUBLIC .)
target_link_libraries(dpcg_support PUBLIC PETSc::PETSc)

# Everything else but the entry points and the device back end, so that tests can link it with their own.
add_library(dpcg_core STATIC
  support/log.cpp
  plan/nested_plan.cpp plan/plan.cpp
  exec/backend.cpp exec/borrowed_vec.cpp exec/crowding.cpp exec/migration.cpp exec/permuted_vec.cpp exec/threads.cpp
  cpu/cpu_executor.cpp
  rows/colouring.cpp rows/ghosts.cpp rows/lines.cpp rows/locality.cpp rows/migrated_rows.cpp rows/numbering.cpp
  rows/resident_rows.cpp rows/row_sample.cpp rows/row_source.cpp rows/slabs.cpp
  matrix/general_matrix.cpp matrix/grid.cpp matrix/halo.cpp
  matrix/source_map.cpp matrix/split_matrix.cpp matrix/storing.cpp
  intake/entry_pairs.cpp intake/intake.cpp intake/mat_rows.cpp intake/row_weights.cpp
  intake/scaling.cpp intake/survey.cpp intake/symmetrise.cpp intake/whole_lines.cpp
  operator/accurate_residual.cpp operator/device_rows.cpp operator/mat_operator.cpp operator/probes.cpp
  systems/local_diagonal.cpp
  systems/banded/banded_matrix.cpp systems/banded/lower_triangle.cpp systems/banded/network_intake.cpp
  systems/banded/neumann_series.cpp
  systems/coloured/coloured_matrix.cpp systems/coloured/gauss_seidel.cpp systems/coloured/line_gauss_seidel.cpp
  systems/checkerboard/checkerboard.cpp systems/checkerboard/checkerboard_system.cpp systems/checkerboard/red_relay.cpp
  systems/checkerboard/black_cells.cpp systems/checkerboard/reduced_matrix.cpp systems/checkerboard/twin_tiles.cpp
  factors/contraction.cpp factors/dense_inverse.cpp factors/elimination_size.cpp factors/ldl.cpp factors/ordering.cpp
  factors/subnetwork.cpp factors/triangular.cpp
  first_level/incomplete.cpp first_level/incomplete_poisson.cpp
  first_level/pc_first_level.cpp
  aggregation/block_aggregation.cpp aggregation/blocks.cpp aggregation/fixed_spaces.cpp aggregation/geometry.cpp
  aggregation/labelling.cpp aggregation/patch.cpp aggregation/root_aggregation.cpp aggregation/stretches.cpp
  aggregation/strong_columns.cpp aggregation/watershed.cpp
  spaces/aggregate_space.cpp spaces/floating.cpp spaces/galerkin_by_bands.cpp
  spaces/galerkin_by_kernels.cpp spaces/galerkin_by_windows.cpp spaces/galerkin_routes.cpp
  spaces/make_space.cpp spaces/matrix_space.cpp spaces/schur_space.cpp spaces/transfer.cpp
  hierarchy/coarse.cpp hierarchy/description.cpp hierarchy/direct_solver.cpp
  hierarchy/gathered_solver.cpp hierarchy/hierarchy.cpp hierarchy/ksp_solver.cpp hierarchy/level.cpp
  hierarchy/nested_solver.cpp hierarchy/regions.cpp hierarchy/finest_system.cpp hierarchy/scaled_operator.cpp
  convergence/best_iterate.cpp convergence/linear_system.cpp
  projection/block_sweeps.cpp projection/cgnr.cpp projection/kaczmarz.cpp projection/normalisation.cpp
  projection/row_methods.cpp projection/row_solver.cpp projection/simultaneous.cpp projection/swept_cg.cpp
  krylov/cg.cpp krylov/classic_cg.cpp krylov/def1_cg.cpp krylov/gcr.cpp krylov/iteration.cpp
  krylov/lanczos.cpp
  solve/acceptance.cpp solve/audit.cpp solve/border.cpp solve/bordered_solver.cpp solve/deflated_solver.cpp solve/diagnosis.cpp solve/factoring.cpp
  solve/in_precision.cpp solve/recovery.cpp solve/refinement.cpp solve/supervisor.cpp solve/unknown_scaling.cpp solve/verifier.cpp
  mat/dia.cpp mat/dia_algebra.cpp mat/dia_assembly.cpp mat/dia_colouring.cpp mat/dia_copies.cpp mat/dia_dmda.cpp
  mat/dia_factors.cpp mat/dia_mat.cpp mat/dia_matrix_products.cpp mat/dia_queries.cpp
  mat/storage/aij_view.cpp mat/storage/dia_product.cpp mat/storage/diagonal_storage.cpp
  pc/deflation_options.cpp pc/deflstripe.cpp pc/dpcg_pc.cpp pc/incomplete.cpp pc/incpoisson.cpp
  pc/linear_record.cpp pc/neumann.cpp pc/pc_type.cpp
  ksp/dpcg.cpp ksp/ksp_type.cpp ksp/refine.cpp ksp/row_projection.cpp)
dpcg_compile_by_folder(dpcg_core)
target_compile_options(dpcg_core PRIVATE -Wno-psabi)
target_include_directories(dpcg_core PUBLIC ../include)
target_link_libraries(dpcg_core PUBLIC dpcg_support OpenMP::OpenMP_CXX LAPACK::LAPACK)
target_precompile_headers(dpcg_core PRIVATE <petscksp.h> <petscsf.h> <algorithm> <cmath> <functional> <memory>
                          <numeric> <optional> <sstream> <vector>)

add_library(dpcg_plugin OBJECT analysis.cpp plugin.cpp)
target_link_libraries(dpcg_plugin PUBLIC dpcg_core)

# The kernels, once for each instruction set.
function(dpcg_add_loops bytes)
  add_library(dpcg_loops_${bytes} OBJECT cpu/loops.cpp)
  target_include_directories(dpcg_loops_${bytes} PRIVATE .)
  target_compile_definitions(dpcg_loops_${bytes} PRIVATE DPCG_REGISTER_BYTES=${bytes})
  target_compile_options(dpcg_loops_${bytes} PRIVATE -fopenmp-simd -ffp-contract=fast -Wno-psabi ${ARGN}
                         "$<$<CXX_COMPILER_ID:GNU>:-fpeel-loops;-funswitch-loops>")
  target_sources(dpcg_core PRIVATE $<TARGET_OBJECTS:dpcg_loops_${bytes}>)
endfunction()
dpcg_add_loops(16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  dpcg_add_loops(32 -mavx2 -mfma)
  dpcg_add_loops(64 -mavx512f -mavx512vl -mfma)
endif()
