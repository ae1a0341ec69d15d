foreach(suite symbols installed subproject wheel)
  add_test(NAME package_${suite} COMMAND ${SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py)
  set_tests_properties(package_${suite} PROPERTIES LABELS package ENVIRONMENT STARMATCH_BUILD=${PROJECT_BINARY_DIR})
endforeach()
# These two compile the library again, on every core.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_tests_properties(package_subproject package_wheel PROPERTIES PROCESSORS ${cores})
