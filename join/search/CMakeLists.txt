# search.c builds a space of candidates (read.c, filter.c, space.c) and a searcher for each worker. explore.c is the
# recursion; it chooses with branch.c, narrows with propagate.c, and counts with distinct.c and cache.c.
target_sources(sm_join PRIVATE
  branch.c cache.c distinct.c explore.c filter.c propagate.c read.c search.c space.c)
