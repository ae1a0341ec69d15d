sm_add_test(count sm_join sm_test_graph sm_test_support)
