find_package(ZLIB REQUIRED)
find_package(LibArchive)

add_library(dpcg_formats STATIC
  formats/amgx.cpp formats/foreign.cpp formats/hypre.cpp formats/matrix_market.cpp formats/read.cpp
  formats/suitesparse.cpp formats/table.cpp
  formats/input/bytes.cpp formats/input/gzip.cpp formats/input/lines.cpp formats/input/rank_files.cpp
  formats/petsc/binary.cpp formats/petsc/matlab.cpp formats/petsc/rows.cpp formats/petsc/scalars.cpp
  formats/petsc/triangle.cpp)
target_include_directories(dpcg_formats PUBLIC .)
target_link_libraries(dpcg_formats PRIVATE ZLIB::ZLIB)
target_precompile_headers(dpcg_formats PRIVATE <algorithm> <cmath> <functional> <map> <memory> <optional> <stdexcept>
                          <string> <vector>)
if(LibArchive_FOUND)
  target_sources(dpcg_formats PRIVATE formats/input/libarchive.cpp)
  target_link_libraries(dpcg_formats PRIVATE LibArchive::LibArchive)
  set_target_properties(dpcg_formats PROPERTIES DPCG_ARCHIVES ON)  # for the tests
else()
  message(WARNING "There is no libarchive, so dpcg-solve will not read tar, zip, xz, bzip2 or zstd files.")
  target_sources(dpcg_formats PRIVATE formats/input/without_libarchive.cpp)
endif()
dpcg_compile_by_folder(dpcg_formats)

# It calls the public interface, and leaves it to each program to link the shared library or, as the tests do, its parts.
add_library(dpcg_tools STATIC contest.cpp files.cpp)
target_include_directories(dpcg_tools PUBLIC . ../include)
target_link_libraries(dpcg_tools PUBLIC dpcg_support dpcg_formats)

add_executable(dpcg-solve cli/command.cpp cli/describe.cpp cli/main.cpp cli/solvers.cpp)
dpcg_compile_by_folder(dpcg-solve)
target_link_libraries(dpcg-solve PRIVATE dpcg_tools petscdpcg)
