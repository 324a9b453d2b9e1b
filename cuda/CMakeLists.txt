add_library(dpcg_device STATIC absent.cpp)
target_link_libraries(dpcg_device PUBLIC dpcg_core)
