# The header, the libraries, and the files by which pkg-config and CMake find them under any prefix.
include(CMakePackageConfigHelpers)

install(FILES ${header} TYPE INCLUDE)
install(TARGETS starmatch_shared starmatch_static EXPORT starmatch)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/starmatch)
install(EXPORT starmatch NAMESPACE starmatch:: FILE starmatchConfig.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(starmatchConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/starmatchConfigVersion.cmake DESTINATION ${cmake_folder})

file(RELATIVE_PATH includes_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN static_link_flags " " private_libraries)
configure_file(starmatch.pc.in starmatch.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/starmatch.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
