add_library(sm_maintain STATIC check.c fold.c optimize.c walk.c)
target_link_libraries(sm_maintain PUBLIC sm_store PRIVATE sm_index sm_spill)
