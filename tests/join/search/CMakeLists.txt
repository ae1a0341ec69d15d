sm_add_test(search sm_join sm_test_graph sm_test_support)
