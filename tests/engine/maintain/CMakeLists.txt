sm_add_test(optimize sm_maintain sm_test_graph sm_test_support)
sm_add_test(space sm_import sm_maintain sm_test_graph sm_test_support)
target_link_options(space_test PRIVATE LINKER:--wrap=statvfs)
