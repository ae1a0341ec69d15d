sm_add_test(expr sm_expr sm_test_graph sm_test_support)
