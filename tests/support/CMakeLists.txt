add_library(sm_test_support STATIC fixture.c)
target_link_libraries(sm_test_support PUBLIC sm_runtime PkgConfig::CMOCKA)

add_library(sm_test_graph STATIC graph_builder.c)
target_link_libraries(sm_test_graph PUBLIC sm_index)
