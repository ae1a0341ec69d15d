# A pattern's facts and candidates give an order, the order gives stars, and the scan turns the stars into
# SuperRows, which the join sees through windows.
add_library(sm_star STATIC
  candidates.c estimate.c facts.c order.c path_methods.c pattern.c sample.c scan.c stars.c superrows.c tester.c walker.c window.c)
target_link_libraries(sm_star PUBLIC sm_index sm_store sm_spill m)
add_subdirectory(prune)
