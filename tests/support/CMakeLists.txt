add_library(sm_test_support STATIC fixture.c)
target_link_libraries(sm_test_support PUBLIC sm_runtime PkgConfig::CMOCKA)
