/* With many input rows, a connected part of the pattern that has no seed would be scanned for each. An
 * equality between a property of one of its nodes and a value of the row seeds it instead. */
#include "engine/plan/pattern/builder.h"

/* A shortest path is found best from both ends, so each may have a seed. */
static void spread_reach(const sm_pattern *pattern, bool *is_reached) {
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++)
            if (rel->choice == PATHS_ALL && is_reached[rel->from] != is_reached[rel->to])
                has_grown = is_reached[rel->from] = is_reached[rel->to] = true;
    }
}

static bool equates_node_with_row(const sm_pattern_plan *plan, const sm_test *test) {
    return test->kind == TEST_COMPARE && test->comparison == (test->is_negated ? COMPARE_NE : COMPARE_EQ) &&
           test->left.kind == TERM_NODE && test->left.column != SM_NONE && test->right.kind == TERM_VALUE &&
           sm_expr_reads_row(plan->values.items[test->right.index]);
}

void sm_builder_seed_by_values(const sm_pattern_builder *builder) {
    sm_pattern_plan *plan = builder->plan;
    sm_pattern *pattern = &plan->pattern;
    bool is_reached[SM_MOST_PATTERN_NODES] = {false};
    for (uint32_t n = 0; n < pattern->node_count; n++) is_reached[n] = pattern->nodes[n].is_seeded;
    spread_reach(pattern, is_reached);
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++) {
        uint32_t node = test->left.index;
        if (!equates_node_with_row(plan, test) || is_reached[node]) continue;
        is_reached[node] = pattern->nodes[node].is_seeded = true;
        plan->seeds[node] = (sm_seed_source){SEED_VALUE, test->right.index, test->left.key};
        spread_reach(pattern, is_reached);
    }
}
