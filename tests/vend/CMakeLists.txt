sm_add_test(code sm_vend sm_test_support)
sm_add_test(vend starmatch sm_maintain sm_test_graph sm_test_support)
sm_add_test(edge_api starmatch sm_test_support)
set_tests_properties(edge_api PROPERTIES LABELS threads)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME cli_has_edge COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/has_edge_test.py)
set_tests_properties(cli_has_edge PROPERTIES
  ENVIRONMENT "STARMATCH=$<TARGET_FILE:starmatch_cli>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/tools")
