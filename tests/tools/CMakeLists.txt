dpcg_test_objects(dpcg_tool_tests matrix_market_test.cpp)
target_include_directories(dpcg_tool_tests PUBLIC ..)
target_link_libraries(dpcg_tool_tests PUBLIC dpcg_tools)
target_link_libraries(dpcg-tests PRIVATE dpcg_tool_tests dpcg_tools)

dpcg_test(solve-tool 1 ${PROJECT_SOURCE_DIR}/tests/scripts/solve-tool ${PROJECT_BINARY_DIR})
