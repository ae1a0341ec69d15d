add_executable(vend_bench vend_bench.c sample.c)
target_link_libraries(vend_bench PRIVATE starmatch sm_maintain m)
