add_library(sm_test_import STATIC graph_text.c)
target_link_libraries(sm_test_import PUBLIC sm_import sm_test_support)

sm_add_test(import_files sm_test_import PkgConfig::IMPORT_LIBRARIES)
sm_add_test(import_model sm_test_import)
sm_add_test(bulk starmatch sm_test_import)
