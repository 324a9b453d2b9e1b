cmake_minimum_required(VERSION 3.24)
project(petscdpcg VERSION 0.2.0 LANGUAGES C CXX
        DESCRIPTION "Deflated conjugate gradients for pressure equations, as a PETSc plugin")

option(DPCG_CUDA "Build the CUDA back end if a toolkit is found" ON)
option(DPCG_PROGRAMS "Build the tool, the examples and the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(DPCG_TESTS "Build the tests" OFF)
option(DPCG_WERROR "Treat warnings as errors" OFF)
option(DPCG_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)

if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  include(bindings/python/PetscOfPetsc4py.cmake)
endif()
find_package(PETSc 3.18 REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(LAPACK REQUIRED)
include(cmake/CheckPETSc.cmake)
include(cmake/EnableCuda.cmake)

# -O2 is as fast as -O3 here, since the kernels are vectorised by hand, and builds sooner.
add_compile_options(
  "$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra;-Wshadow;-Wno-missing-field-initializers>"
  "$<$<AND:$<COMPILE_LANGUAGE:C,CXX>,$<BOOL:${DPCG_WERROR}>>:-Werror>"
  "$<$<AND:$<COMPILE_LANGUAGE:C,CXX>,$<NOT:$<CONFIG:Debug>>>:-O2>")
# Clang warns of each `omp simd` loop that it leaves scalar.
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,Clang>:-Wno-pass-failed>)
if(DPCG_SANITIZE)
  add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-fsanitize=address,undefined;-fno-sanitize-recover=all;-g1;-O1>")
  add_link_options(-fsanitize=address,undefined)
endif()

# Most of the time to compile a source goes into its headers, so those of one folder share a reading of them.
function(dpcg_compile_by_folder target)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    get_filename_component(folder ${source} DIRECTORY)
    string(MAKE_C_IDENTIFIER "in_${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC then takes the sources for headers, where it objects to anonymous namespaces.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

add_subdirectory(src)
add_subdirectory(cuda)

add_library(petscdpcg SHARED)
add_library(petscdpcg::petscdpcg ALIAS petscdpcg)
target_link_libraries(petscdpcg PUBLIC PETSc::PETSc PRIVATE "$<BUILD_INTERFACE:dpcg_plugin>" "$<BUILD_INTERFACE:dpcg_device>")
target_include_directories(petscdpcg PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
# PETSc closes the library in PetscFinalize(), while OpenMP's threads may still be parked in it.
target_link_options(petscdpcg PRIVATE -Wl,-z,nodelete)

if(DPCG_PROGRAMS OR DPCG_TESTS)
  add_subdirectory(tools)
  add_subdirectory(bench)
  add_subdirectory(examples)
endif()
set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "Where the library is installed")
include(cmake/Install.cmake)
if(DPCG_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
