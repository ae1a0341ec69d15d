add_library(sm_runtime STATIC arena.c host.c job.c memory.c pool.c runtime.c)
target_link_libraries(sm_runtime PUBLIC Threads::Threads)
