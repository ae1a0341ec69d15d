sm_add_test(api starmatch sm_test_support)
sm_add_test(writing starmatch sm_test_support)
sm_add_test(shares starmatch sm_test_support)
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
