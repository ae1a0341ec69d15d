sm_add_test(number_text sm_values sm_test_support)
sm_add_test(value sm_values sm_test_support)
