sm_add_test(value sm_values sm_test_support)
