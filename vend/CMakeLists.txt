# Vertex codes that refute absent edges in memory.
add_library(sm_vend STATIC batch.c build.c check.c code.c code_x86.c encode.c gather.c pages.c probe.c)
target_link_libraries(sm_vend PUBLIC sm_store PRIVATE sm_spill m)
