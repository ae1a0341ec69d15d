# From a checked tree to a read-only list of steps.
add_library(sm_plan STATIC clauses.c distinct.c lengths.c plan.c survey.c union.c value_joins.c)
target_link_libraries(sm_plan PUBLIC sm_cypher sm_pattern_plan)
