find_package(ZLIB REQUIRED)

add_library(dpcg_tools STATIC contest.cpp files.cpp matrix_market.cpp)
target_include_directories(dpcg_tools PUBLIC .)
target_link_libraries(dpcg_tools PUBLIC dpcg_core PRIVATE ZLIB::ZLIB)

# It shows the matrix as the solver sees it, so it links the library's parts and not the shared library.
add_executable(dpcg-solve solve.cpp)
target_link_libraries(dpcg-solve PRIVATE dpcg_tools dpcg_plugin dpcg_device)
