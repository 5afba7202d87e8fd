# Tests of the build itself: the order of the layers, and the shared library's boundary.
find_program(DEXPLAN_PYTHON3 python3)
if(DEXPLAN_PYTHON3)
  add_test(NAME Build.LayersUseOnlyThoseAbove
           COMMAND ${DEXPLAN_PYTHON3} ${PROJECT_SOURCE_DIR}/scripts/check_layers.py
                   ${CMAKE_BINARY_DIR})
  add_test(NAME Build.LibraryExportsJustThePublicApi
           COMMAND ${DEXPLAN_PYTHON3} ${PROJECT_SOURCE_DIR}/scripts/check_symbols.py
                   $<TARGET_FILE:dexplan_library> $<TARGET_FILE:dexplan_core>)
endif()

add_executable(program_for_0_1 tests/package/program_for_0_1.cc)
target_link_libraries(program_for_0_1 PRIVATE dexplan::dexplan)
target_compile_options(program_for_0_1 PRIVATE -O0)
add_test(NAME Build.ProgramForTheFirstReleaseRuns
         COMMAND program_for_0_1 ${PROJECT_SOURCE_DIR}/tests/data/release_0_1
                 ${PROJECT_BINARY_DIR}/program_for_0_1_output)
