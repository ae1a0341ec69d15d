sm_add_test(cypher sm_cypher sm_test_support)
sm_add_test(checked_tree sm_cypher sm_test_support)
