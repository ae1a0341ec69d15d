add_library(sm_match STATIC fill.c index_seeds.c match.c seeds.c value_index.c)
target_link_libraries(sm_match PUBLIC sm_expr sm_pattern_plan sm_join)
