add_library(sm_pattern_plan STATIC conditions.c elements.c index_uses.c value_seeds.c)
target_link_libraries(sm_pattern_plan PUBLIC sm_cypher sm_star)
