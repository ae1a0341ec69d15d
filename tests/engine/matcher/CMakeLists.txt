sm_add_test(matcher starmatch sm_test_support)
target_sources(matcher_test PRIVATE
  brute_force.c random_condition.c random_graph.c random_pattern.c random_query.c spell.c)
