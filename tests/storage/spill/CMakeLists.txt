sm_add_test(sort sm_spill sm_test_support)
