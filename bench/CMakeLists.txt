add_library(dpcg_fields STATIC problems/field.cpp)
target_include_directories(dpcg_fields PUBLIC .)
