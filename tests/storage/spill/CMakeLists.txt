sm_add_test(sort sm_spill sm_test_support)
sm_add_test(spill sm_spill sm_test_support)
# The test stands between the library and these calls, to make them fail or fall short.
target_link_options(spill_test PRIVATE
  LINKER:--wrap=open,--wrap=pread,--wrap=pwrite,--wrap=io_uring_queue_init,--wrap=io_uring_submit)
sm_add_test(mapped sm_spill sm_test_support)
target_link_options(mapped_test PRIVATE LINKER:--wrap=posix_fallocate)
sm_add_test(paged sm_spill sm_test_support)
target_link_options(paged_test PRIVATE LINKER:--wrap=pwrite)
