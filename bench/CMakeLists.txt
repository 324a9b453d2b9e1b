add_library(dpcg_fields STATIC problems/field.cpp)
target_include_directories(dpcg_fields PUBLIC .)

# It measures kernels too, so it links the library's parts and not the shared library.
add_executable(dpcg-bench main.cpp messages.cpp paper.cpp race.cpp roofline.cpp seven.cpp problems/systems.cpp)
target_link_libraries(dpcg-bench PRIVATE dpcg_fields dpcg_tools dpcg_plugin dpcg_device)
target_precompile_headers(dpcg-bench PRIVATE <petscdmda.h> <petscksp.h> <algorithm> <functional> <sstream> <vector>)
