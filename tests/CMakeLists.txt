find_package(GTest REQUIRED)

# More ranks than cores, and root in a container, are both normal for tests. Without malloc's thread
# cache, its count of the bytes in use is exact.
set(test_environment OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    GLIBC_TUNABLES=glibc.malloc.tcache_count=0 OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/harness/leaks.supp:print_suppressions=0:leak_check_at_exit=0)

# dpcg_test(NAME RANKS program arguments...)
function(dpcg_test name ranks program)
  if(ranks GREATER 1)
    set(launcher ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
  endif()
  if(TARGET ${program})
    set(program $<TARGET_FILE:${program}>)
  endif()
  add_test(NAME ${name} COMMAND ${launcher} ${program} ${ARGN})
  # The second pattern is a line of -malloc_dump.
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment}" TIMEOUT 900 PROCESSORS ${ranks}
                       FAIL_REGULAR_EXPRESSION "Running 0 tests;\\[ *[0-9]+\\] *[0-9]+ bytes ")
endfunction()

function(dpcg_test_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PUBLIC .)
  target_link_libraries(${name} PUBLIC dpcg_core dpcg_problems GTest::gtest)
  target_compile_options(${name} PRIVATE -O1)
  dpcg_compile_by_folder(${name})
  target_precompile_headers(${name} PRIVATE <gtest/gtest.h> <petscksp.h> <map> <random>)
endfunction()

dpcg_test_objects(dpcg_harness harness/algebra.cpp harness/harness.cpp harness/main.cpp kernels/vectors_test.cpp)
# The loops of AVX-512 once more, in instructions that every processor has.
add_library(dpcg_wide_loops STATIC ../src/cpu/loops.cpp)
target_include_directories(dpcg_wide_loops PRIVATE ../src)
target_compile_definitions(dpcg_wide_loops PRIVATE DPCG_REGISTER_BYTES=64 DPCG_PORTABLE_WIDE_LOOPS)
target_compile_options(dpcg_wide_loops PRIVATE -Og -fopenmp-simd -Wno-psabi)
target_link_libraries(dpcg_harness PUBLIC dpcg_wide_loops)
dpcg_test_objects(dpcg_backend_tests
  cuda/solves_test.cpp operator/accurate_residual_test.cpp first_level/first_levels_test.cpp kernels/matrices_test.cpp krylov/unsymmetric_test.cpp
  mat/dia_test.cpp matrix/refill_test.cpp systems/coloured_test.cpp systems/checkerboard_test.cpp pc/deflstripe_test.cpp projection/row_projection_test.cpp
  rows/resident_test.cpp rows/slabs_test.cpp solve/lagging_test.cpp spaces/resistance_test.cpp spaces/routes_test.cpp spaces/transfer_test.cpp
  spaces/schur_test.cpp systems/lines_test.cpp)
dpcg_test_objects(dpcg_host_tests
  aggregation/adaptive_test.cpp aggregation/necks_test.cpp aggregation/orders_test.cpp aggregation/parts_test.cpp
  bindings/ami_weights_test.cpp
  convergence/answers_test.cpp convergence/long_domains_test.cpp convergence/one_norm_test.cpp
  convergence/estimate_test.cpp convergence/sweep_test.cpp
  cpu/wavefront_test.cpp cuda/large_test.cpp exec/crowding_test.cpp
  hierarchy/deep_levels_test.cpp hierarchy/deflation_test.cpp hierarchy/resident_levels_test.cpp
  factors/elimination_test.cpp
  intake/assembled_test.cpp intake/decision_test.cpp systems/network_intake_test.cpp intake/survey_test.cpp
  intake/scaled_unknowns_test.cpp
  krylov/def1_test.cpp krylov/reduced_cg_test.cpp
  krylov/rounding_test.cpp ksp/citizen_test.cpp ksp/contract_test.cpp ksp/recipes_test.cpp mat/copies_test.cpp
  mat/filling_test.cpp mat/solvers_test.cpp matrix/grid_test.cpp matrix/halo_test.cpp systems/twin_tiles_test.cpp
  pc/dpcg_pc_test.cpp plan/plan_test.cpp rows/ghosts_test.cpp rows/numbering_test.cpp
  solve/constraints_test.cpp solve/factoring_test.cpp solve/last_resort_test.cpp solve/migrated_test.cpp solve/renumbered_test.cpp solve/wear_test.cpp
  solve/property_test.cpp solve/refusals_test.cpp solve/supervisor_test.cpp spaces/spaces_test.cpp)
# The tests of the recipes take their options from the manual.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../docs/recipes.md)
file(READ ../docs/recipes.md recipes)
file(CONFIGURE OUTPUT recipes.inc CONTENT "R\"page(@recipes@)page\"\n" @ONLY)
target_include_directories(dpcg_host_tests PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

add_executable(dpcg-tests)
target_link_libraries(dpcg-tests PRIVATE dpcg_harness dpcg_backend_tests dpcg_host_tests dpcg_plugin dpcg_device)

set(on_device "*/cuda:DeviceSolves.*:DeviceTypes.*:LargeDeviceSolves.*")
set(suites
  "kernels=On/AccurateResiduals.*:On/VectorKernels.*:On/MatrixKernels.*:On/NumberedKernels.*:On/SetUpKernels.*:On/Transfers.*:On/CoarseRefresh.*:On/Refills.*:Wavefront.*:Grid.*"
  "checkerboard=On/ReducedMatrices.*:On/InnerResistances.*:ReducedSolves.*"
  "dia=On/DiaProducts.*:Dia.*:DiaFilling.*:DiaCopies.*:DiaSolvers.*"
  "pc=On/FirstLevels.*:FirstLevel.*:On/DeflStripeForms.*:DeflStripe.*:WholeMethodPc.*"
  "deflation=Deflation.*:ResidentLevels.*:DeepLevels.*:BlockParts.*:KeptAggregates.*:On/LaggingSolves.*:Lagging.*"
  "orders=Ghosts.*:Halos.*:Orders.*:Renumbered.*:On/Slabs.*:Migrated.*:Rounding.*"
  "graphs=On/PipeNetworks.*:Contraction.*:On/FlatCells.*:Lines.*:Constraints.*"
  "intake=Survey.*:Decision.*:Networks.*:ScaledUnknowns.*"
  "supervisor=Supervision.*:Ladder.*:LastResort.*:Factored.*"
  "assembled=Path/Assembled.*"
  "refusals=Path/Refusals.*:Refusal.*:WithoutDevice.*"
  "answers=Answers.*:LongDomains.*:OneNorm.*:ErrorEstimate.*"
  "contract=Contract.*"
  "unsymmetric=On/UnsymmetricSolves.*:Unsymmetric.*"
  "citizen=Citizen.*:Recipes.*:AmiWeights.*"
  "row-projection=On/RowProjection.*:RowProjections.*:Refinement.*"
  "property=Property.*:Sweep.*")
foreach(suite IN LISTS suites)
  string(REGEX MATCH "^([^=]*)=(.*)$" unused "${suite}")
  string(APPEND listed ":${CMAKE_MATCH_2}")
  foreach(ranks 1 2 3)
    dpcg_test(${CMAKE_MATCH_1}-np${ranks} ${ranks} dpcg-tests --gtest_filter=${CMAKE_MATCH_2}-${on_device} -malloc_dump)
  endforeach()
endforeach()
# Once more with floating-point traps on during each solve. PETSc's own code traps on the NaN and Inf of bad input.
set(bad_input Path/Refusals.*/jacobi:FirstLevel.FailedPivot*:Refusal.FailedFirstLevel*)
string(APPEND bad_input :WholeMethodPc.AnInconsistent*:WholeMethodPc.AMendedMatrix*)
foreach(ranks 1 2)
  dpcg_test(traps-np${ranks} ${ranks} dpcg-tests --gtest_filter=${listed}-${on_device}:${bad_input} -solver_traps)
endforeach()
# Hard cases and bad input once more, with the set-up of a device.
dpcg_test(setup-by-kernels-np2 2 dpcg-tests --gtest_filter=Answers.*:Property.*:Path/*:Contract.* -dpcg_setup kernels
          -malloc_dump)
dpcg_test(avx512-logic-np1 1 dpcg-tests --gtest_filter=*/avx512 -portable_avx512)
set_property(TEST avx512-logic-np1 APPEND PROPERTY FAIL_REGULAR_EXPRESSION "no AVX-512")
# Boxes that meet at edges and corners.
dpcg_test(boxes-np8 8 dpcg-tests --gtest_filter=ReducedSolves.Boxes*)
# Pencils and boxes out of a poor split, on numbers of ranks that have no factors.
foreach(ranks 7 19)
  dpcg_test(pieces-np${ranks} ${ranks} dpcg-tests --gtest_filter=On/Slabs.OnManyRanks*/portable)
endforeach()
# Memory.*, and whatever no suite above names.
dpcg_test(others-np1 1 dpcg-tests --gtest_filter=-${on_device}${listed})

foreach(ranks 1 2)
  dpcg_test(device-np${ranks} ${ranks} dpcg-tests --gtest_filter=${on_device})
  set_tests_properties(device-np${ranks} PROPERTIES LABELS device SKIP_REGULAR_EXPRESSION "PASSED  \\] 0 tests")
endforeach()

# What scripts/gpu-check needs to know of this build.
set(petsc_has_cuda without)
if(PETSc_HAVE_CUDA)
  set(petsc_has_cuda with)
endif()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/gpu-check.facts CONTENT "version: ${PROJECT_VERSION}
source: ${PROJECT_SOURCE_DIR}
CUDA: ${CMAKE_CUDA_COMPILER_VERSION}
PETSc: ${PETSc_VERSION}, ${petsc_has_cuda} CUDA
mpiexec: ${MPIEXEC_EXECUTABLE}
device tests: ${on_device}
")

add_executable(reinitialize ksp/reinitialize.c)
target_link_libraries(reinitialize PRIVATE petscdpcg m)
dpcg_test(second-initialize 1 reinitialize)

set(plugin -dll_append $<TARGET_FILE:petscdpcg> -ksp_type dpcg -pc_type neumann2)
foreach(ranks 1 2)
  dpcg_test(flow-at-rest-np${ranks} ${ranks} bubbles ${plugin} -verify -bubbles 0 -n 32 -steps 20)
  dpcg_test(flow-laplace-2d-np${ranks} ${ranks} bubbles ${plugin} -verify -gravity 0 -n 32 -steps 20)
  dpcg_test(flow-laplace-3d-np${ranks} ${ranks} bubbles ${plugin} -verify -gravity 0 -dim 3 -n 20 -radius 0.3 -steps 5)
  dpcg_test(flow-rising-np${ranks} ${ranks} bubbles ${plugin} -verify -dim 3 -n 16 -bubbles 4 -steps 20 -malloc_dump)
endforeach()
dpcg_test(options 1 ${CMAKE_CURRENT_SOURCE_DIR}/scripts/options ${PROJECT_BINARY_DIR})
if(NOT DPCG_SANITIZE)
  foreach(script examples gpu-check hysing python tutorials)
    dpcg_test(${script} 1 ${CMAKE_CURRENT_SOURCE_DIR}/scripts/${script} ${PROJECT_BINARY_DIR} ${PETSc_PREFIX})
    set_tests_properties(${script} PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
endif()

add_subdirectory(tools)

# The sanitizers cannot follow the emulator's fibers.
if(NOT DPCG_SANITIZE)
  add_subdirectory(emulator)
endif()
