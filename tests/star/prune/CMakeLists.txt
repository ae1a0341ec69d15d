sm_add_test(prune sm_prune sm_test_support sm_test_graph)
