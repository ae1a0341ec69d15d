# A pattern becomes a model of arcs and demands. The demands are checked in passes over the store (stream.c)
# until the lists fit in memory (resident.c); then searches along routes (search.c) remove what is left.
add_library(sm_prune STATIC
  lanes.c model.c narrow.c nonlocal.c pairs.c prune.c resident.c route.c search.c stream.c)
target_link_libraries(sm_prune PUBLIC sm_star)
