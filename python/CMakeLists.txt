find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(package ${CMAKE_CURRENT_BINARY_DIR}/dexplan)
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
set(definitions DEXPLAN_VERSION="${PROJECT_VERSION}")
# The hooks that tests and benchmarks reach the library's insides by stay out of a wheel.
if(SKBUILD)
  list(FILTER sources EXCLUDE REGEX "/testing_[a-z_]+\\.cc$")
else()
  list(APPEND definitions DEXPLAN_TEST_HOOKS)
endif()
nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_core PRIVATE dexplan_core)
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
target_compile_options(nanobind-static PRIVATE -w)
# One translation unit, since each would parse the same heavy headers.
set_target_properties(_core PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(bindings/module.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_DEFINITIONS "${definitions}")

# Links to the sources make the build folder's package importable, with no copy to go stale.
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/dexplan
     dexplan/[a-z]* dexplan/_*.py)
foreach(entry IN LISTS entries)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/dexplan/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

# Beside the command, so that `build/dexplan replay` works without installing the package.
foreach(name IN ITEMS dataset replay run xacro)
  file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/dexplan-${name} CONTENT "#!/bin/sh
export PYTHONPATH='${CMAKE_CURRENT_BINARY_DIR}'\${PYTHONPATH:+:\$PYTHONPATH}
exec '${Python_EXECUTABLE}' -P -m dexplan._${name}_command \"$@\"
" FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
endforeach()

nanobind_add_stub(dexplan_python MODULE dexplan._core OUTPUT dexplan/_core.pyi
                  PYTHON_PATH ${CMAKE_CURRENT_BINARY_DIR} DEPENDS _core)

if(SKBUILD)
  install(TARGETS _core DESTINATION dexplan COMPONENT wheel)
  install(FILES ${package}/_core.pyi DESTINATION dexplan COMPONENT wheel)
  install(TARGETS dexplan_cli DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
endif()
