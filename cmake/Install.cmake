# The library that other projects link, `cmake --install`, and the Debian package.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# Shared, so that a user needs the headers of no dependency but Eigen. The command links the same
# objects statically, which lets it start sooner.
add_library(dexplan_library SHARED $<TARGET_OBJECTS:dexplan_core>)
add_library(dexplan::dexplan ALIAS dexplan_library)
set_target_properties(dexplan_library PROPERTIES OUTPUT_NAME dexplan EXPORT_NAME dexplan
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_include_directories(dexplan_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(dexplan_library PUBLIC Eigen3::Eigen PRIVATE dexplan_core)
set(public_symbols ${PROJECT_SOURCE_DIR}/cmake/public_symbols.map)
target_link_options(dexplan_library PRIVATE LINKER:--version-script=${public_symbols})
set_target_properties(dexplan_library PROPERTIES LINK_DEPENDS ${public_symbols})
target_compile_features(dexplan_library PUBLIC cxx_std_20)
# Vectors are allocated on one side of the library and freed on the other. Left to itself, Eigen
# would take another allocator in a program built with -mavx or -fsanitize=address.
target_compile_definitions(dexplan_library INTERFACE
  EIGEN_MAX_ALIGN_BYTES=16 EIGEN_MALLOC_ALREADY_ALIGNED=1)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/dexplan)
write_basic_package_version_file(dexplanConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS dexplan_library EXPORT dexplanTargets)
install(TARGETS dexplan_cli)
install(DIRECTORY include/dexplan TYPE INCLUDE)
install(EXPORT dexplanTargets NAMESPACE dexplan:: DESTINATION ${package_folder})
install(FILES cmake/dexplanConfig.cmake ${PROJECT_BINARY_DIR}/dexplanConfigVersion.cmake
        DESTINATION ${package_folder})
install(DIRECTORY scenes DESTINATION ${CMAKE_INSTALL_DATADIR}/dexplan)
install(DIRECTORY docs TYPE DOC OPTIONAL)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES LICENSE TYPE DOC RENAME copyright)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The dexplan authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libeigen3-dev)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
