# The sources in cuda/, compiled for the host against the emulator. None of this enters the library.
set(cuda_dir ${PROJECT_SOURCE_DIR}/cuda)
add_library(dpcg_emulator OBJECT cub.cpp memory.cpp races.cpp runtime.cpp threads.cpp
            petsc/device.cpp petsc/forests.cpp petsc/matrices.cpp petsc/vectors.cpp moving_swarm.cpp
            ${cuda_dir}/pool.cpp ${cuda_dir}/present.cpp ${cuda_dir}/recording.cpp)
target_include_directories(dpcg_emulator BEFORE PUBLIC . ${cuda_dir})
target_compile_options(dpcg_emulator PRIVATE -fcf-protection=none $<$<CXX_COMPILER_ID:Clang>:-Wno-unknown-attributes>)
target_link_libraries(dpcg_emulator PUBLIC dpcg_core dpcg_problems)
foreach(function VecGetArray VecGetArrayRead VecRestoreArray VecGetArrayAndMemType VecGetArrayReadAndMemType
        VecRestoreArrayAndMemType VecBoundToCPU MatBoundToCPU MatMPIAIJGetSeqAIJ MatSeqAIJGetArrayRead
        MatSeqAIJGetCSRAndMemType PetscSFBcastWithMemTypeBegin PetscSFBcastEnd PetscSFReduceWithMemTypeBegin
        PetscSFReduceEnd _Znwm)
  target_link_options(dpcg_emulator INTERFACE LINKER:--wrap=${function})
endforeach()

set(copied executor.cpp kernels.cuh launches.cu sorting.cu staging.hpp)
foreach(file IN LISTS copied)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${cuda_dir}/${file})
  file(READ ${cuda_dir}/${file} source_of_${file})
endforeach()

# An executable whose back end is these sources as they now stand. The kernels are compiled with `flags`.
function(dpcg_emulated name flags)
  set(dir ${CMAKE_CURRENT_BINARY_DIR}/${name})
  foreach(file IN LISTS copied)
    set(source "${source_of_${file}}")
    file(CONFIGURE OUTPUT ${dir}/${file} CONTENT "@source@" @ONLY)
  endforeach()
  add_executable(${name} ${ARGN} ${dir}/executor.cpp ${dir}/launches.cu ${dir}/sorting.cu)
  set_source_files_properties(${dir}/launches.cu ${dir}/sorting.cu PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "${flags}")
  target_link_libraries(${name} PRIVATE dpcg_plugin dpcg_emulator)
endfunction()

dpcg_emulated(dpcg-traffic -O2 EXCLUDE_FROM_ALL traffic_main.cpp)

dpcg_test_objects(dpcg_emulator_tests device_test.cpp pool_test.cpp traffic_test.cpp)
target_include_directories(dpcg_emulator_tests PRIVATE ..)
target_link_libraries(dpcg_emulator_tests PRIVATE dpcg_emulator)
set(all_tests dpcg_harness dpcg_backend_tests dpcg_emulator_tests)
set(checked -O1 -fsanitize=thread)
dpcg_emulated(dpcg-emulated-tests "${checked}")
target_link_libraries(dpcg-emulated-tests PRIVATE ${all_tests})
# Without the pool, the emulator knows the bounds of each buffer.
set(unpooled -dpcg_cuda_pool false)
foreach(ranks 1 2)
  dpcg_test(emulated-kernels-np${ranks} ${ranks} dpcg-emulated-tests --gtest_filter=*/cuda ${unpooled})
  dpcg_test(emulated-solves-np${ranks} ${ranks} dpcg-emulated-tests --gtest_filter=Device* ${unpooled})
  dpcg_test(emulated-traffic-np${ranks} ${ranks} dpcg-emulated-tests --gtest_filter=Traffic.*:WarmStep.*:Pool.*)
endforeach()

# One more executable has all these faults, each behind a switch: MUTATED in the replacement. The test that `filter`
# names must then fail with the `symptom`.
set(mutations 0)
function(dpcg_mutant name file pattern replacement filter symptom)
  math(EXPR number "${mutations} + 1")
  string(REPLACE MUTATED "(emulator::mutation == ${number})" replacement "${replacement}")
  string(REPLACE "${pattern}" "${replacement}" changed "${source_of_${file}}")
  if(changed STREQUAL source_of_${file})
    message(FATAL_ERROR "The mutant ${name} no longer matches anything in cuda/${file}")
  endif()
  set(source_of_${file} "${changed}" PARENT_SCOPE)
  set(mutations ${number} PARENT_SCOPE)
  dpcg_test(emulator-catches-${name} 1 $<TARGET_FILE:dpcg-mutants> --gtest_filter=${filter} ${unpooled})
  set_property(TEST emulator-catches-${name} APPEND PROPERTY ENVIRONMENT DPCG_MUTATION=${number})
  set_tests_properties(emulator-catches-${name} PROPERTIES PASS_REGULAR_EXPRESSION "${symptom}")
endfunction()

set(sums *.SumsOverManyBlocks/cuda)
set(sorts *.ScansAndGroups/cuda)
set(programs *.RecordedKernelsRunInOrder/cuda)
set(substitutes *.WideLevelsAreSolvedToo/cuda)
set(streams Device.FollowsPetscToAnotherStream)
dpcg_mutant(barrier kernels.cuh "__syncthreads();  // every warp" "if (!MUTATED) __syncthreads();  //" ${sums} Failure)
dpcg_mutant(bounds kernels.cuh "if (first + threadIdx.x < end)" "if (MUTATED || first + threadIdx.x < end)" ${sums}
            "out of bounds")
dpcg_mutant(stride kernels.cuh "first += stride" "first += MUTATED ? end : stride" ${sums} Failure)
dpcg_mutant(final-sum kernels.cuh "b += block_size" "b += MUTATED ? blocks : block_size" ${sums} Failure)
dpcg_mutant(block-cap launches.cu "if (K::sum_count > 0 &&" "if (!MUTATED && K::sum_count > 0 &&" ${sums} "Failure;a race")
dpcg_mutant(shuffle-mask kernels.cuh "(whole_warp," "(MUTATED ? 0xFFFFU : whole_warp," ${sums} "not in its mask")
dpcg_mutant(plain-add kernels.cuh "atomicAdd(&scratch->finished, 1U)"
            "(MUTATED ? scratch->finished++ : atomicAdd(&scratch->finished, 1U))" ${sums} "a race")
dpcg_mutant(plain-tally sorting.cu "atomicAdd(occurrences + key[i], 1)"
            "MUTATED ? occurrences[key[i]]++ : atomicAdd(occurrences + key[i], 1)" ${sorts} "a race")
dpcg_mutant(fence kernels.cuh "__threadfence();  // its sums" "if (!MUTATED) __threadfence();  //" ${sums} "a race")
dpcg_mutant(grid-barrier launches.cu "if (next.all_meet)" "if (!MUTATED && next.all_meet)" ${programs} "a race")
# An instruction of one block then goes without barriers, and is not read through shared memory, which has no stamps.
dpcg_mutant(block-barrier launches.cu "if (threadIdx.x < words) present"
            "if (MUTATED && !program[k].all_meet) {
               if (blockIdx.x == 0) run_any(ProgramKernels(), program[k], scratch);
               fetched = fetch(k + 1);
               continue;
             }
             if (threadIdx.x < words) present" ${programs} "a race")
dpcg_mutant(host-pointer executor.cpp "levels.start" "MUTATED ? levels.host_start : levels.start" ${substitutes}
            "touched host memory")
dpcg_mutant(sync staging.hpp "cudaStreamSynchronize(stream);  // the host" "MUTATED ? code : cudaStreamSynchronize(stream);  //"
            ${sorts} "not waited")
dpcg_mutant(stale-stream executor.cpp "wanted != stream_" "!MUTATED && wanted != stream_" ${streams} Failure)
dpcg_emulated(dpcg-mutants "${checked}")
target_link_libraries(dpcg-mutants PRIVATE ${all_tests})
dpcg_test(emulator-passes-unmutated 1 dpcg-mutants --gtest_filter=${sums}:${sorts}:${programs}:${substitutes}:${streams}
          ${unpooled})
