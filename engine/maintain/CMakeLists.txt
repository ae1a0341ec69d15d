add_library(sm_maintain STATIC check.c fold.c optimize.c schema.c walk.c)
target_link_libraries(sm_maintain PUBLIC sm_store sm_vend PRIVATE sm_index sm_spill)
