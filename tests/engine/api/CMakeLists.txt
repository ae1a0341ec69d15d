sm_add_test(api starmatch sm_test_support)
sm_add_test(writing starmatch sm_test_support)
sm_add_test(threads starmatch sm_test_support)
set_tests_properties(threads PROPERTIES LABELS threads)

# The header must stand alone, in strict C and in C++.
add_test(NAME api_header_c COMMAND ${CMAKE_C_COMPILER} -x c -std=c99 -pedantic-errors -fsyntax-only
  ${PROJECT_SOURCE_DIR}/engine/include/starmatch.h)
find_program(CXX_COMPILER NAMES c++ clang++)
if(CXX_COMPILER)
  add_test(NAME api_header_cxx COMMAND ${CXX_COMPILER} -x c++ -std=c++11 -pedantic-errors -fsyntax-only
    ${PROJECT_SOURCE_DIR}/engine/include/starmatch.h)
endif()

# The manual's example is built from the manual, and run.
set(manual ${PROJECT_SOURCE_DIR}/docs/c-api.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${manual})
file(READ ${manual} manual_text)
string(REGEX MATCH "```c\n([^`]*)```" example_block "${manual_text}")
file(CONFIGURE OUTPUT example.c CONTENT "@CMAKE_MATCH_1@" @ONLY)
file(CONFIGURE OUTPUT example.txt CONTENT "1 2\n3 1\n3 2\n")
add_executable(api_example ${CMAKE_CURRENT_BINARY_DIR}/example.c)
target_link_libraries(api_example PRIVATE starmatch)
add_test(NAME api_example COMMAND api_example example.txt)
set_tests_properties(api_example PROPERTIES PASS_REGULAR_EXPRESSION "^3 2\n1 1\n$")
