add_library(sm_expr STATIC
  compile.c term.c
  arithmetic.c collections.c convert.c graph.c logic.c loops.c maths.c membership.c strings.c)
target_link_libraries(sm_expr PUBLIC sm_cypher sm_store)
