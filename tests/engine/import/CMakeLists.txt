add_library(sm_test_import STATIC graph_text.c)
target_link_libraries(sm_test_import PUBLIC sm_import sm_test_support)

sm_add_test(import_files sm_test_import PkgConfig::IMPORT_LIBRARIES)
sm_add_test(import_model sm_test_import)
sm_add_test(bulk starmatch sm_test_import)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
set(suites graph_formats rejects append export manual)
if(NOT STARMATCH_SANITIZE) # the sanitizers' own memory would be measured
  list(APPEND suites budget)
endif()
foreach(suite ${suites})
  add_test(NAME import_${suite} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py)
  set_tests_properties(import_${suite} PROPERTIES
    ENVIRONMENT "STARMATCH=$<TARGET_FILE:starmatch_cli>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/tools")
endforeach()
