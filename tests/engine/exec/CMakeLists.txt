add_library(sm_test_statements STATIC statements.c)
target_link_libraries(sm_test_statements PUBLIC sm_exec sm_test_graph sm_test_support)

sm_add_test(plan sm_plan sm_test_support)
sm_add_test(clauses sm_test_statements)
sm_add_test(many_rows sm_test_statements)
sm_add_test(execution sm_test_statements)
