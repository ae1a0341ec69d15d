# starmatch-mpi is the command line, with a team of ranks behind tools/cli/job.h.
pkg_check_modules(OPEN_MPI IMPORTED_TARGET ompi-c)
if(NOT OPEN_MPI_FOUND)
  return()
endif()

add_executable(starmatch_mpi follower.c leader.c main.c messages.c)
target_link_libraries(starmatch_mpi PRIVATE starmatch_commands PkgConfig::OPEN_MPI)
set_target_properties(starmatch_mpi PROPERTIES
  OUTPUT_NAME starmatch-mpi RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} STATIC_ROCKSDB ON)
# Only on request, so that the Debian package does not depend on Open MPI.
install(TARGETS starmatch_mpi RUNTIME DESTINATION ${CMAKE_INSTALL_BINDIR} COMPONENT mpi EXCLUDE_FROM_ALL)
