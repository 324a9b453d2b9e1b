find_package(ZLIB REQUIRED)

dpcg_test_objects(dpcg_tool_tests archives_test.cpp contest_test.cpp files_test.cpp formats_test.cpp
                  matrix_market_test.cpp)
target_include_directories(dpcg_tool_tests PUBLIC ..)
target_link_libraries(dpcg_tool_tests PUBLIC dpcg_tools ZLIB::ZLIB)
target_link_libraries(dpcg-tests PRIVATE dpcg_tool_tests dpcg_tools)

# The suites that need no second rank run with the others.
foreach(ranks 1 2)
  dpcg_test(tools-np${ranks} ${ranks} dpcg-tests --gtest_filter=Files.*:Contest.* -malloc_dump)
endforeach()

dpcg_test(solve-tool 1 ${PROJECT_SOURCE_DIR}/tests/scripts/solve-tool ${PROJECT_BINARY_DIR}
          $<IF:$<BOOL:$<TARGET_PROPERTY:dpcg_formats,DPCG_ARCHIVES>>,with,without>-libarchive)
