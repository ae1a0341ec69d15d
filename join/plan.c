#include "join/plan.h"

/* Rough costs, in nanoseconds. */
static const double ENTRY_COST = 3, VERTEX_TEST_COST = 15, WINDOW_FIND_COST = 30;
static const double CACHED_LOOKUP_COST = 4000, DIRECT_LOOKUP_COST = 100000, SCAN_START_COST = 100000;

sm_rc sm_join_order(sm_arena *arena, sm_join_strategy strategy, sm_join_plan *plan) {
    const sm_join_problem *problem = plan->problem;
    double fetch_cost = (strategy == JOIN_LOOKUP ? CACHED_LOOKUP_COST : WINDOW_FIND_COST) / ENTRY_COST;
    plan->strategy = strategy;
    return sm_order_choose(arena, problem->catalog, problem->pattern, &problem->facts, plan->candidates,
                           fetch_cost, &plan->order);
}

sm_rc sm_join_plan_make(sm_arena *arena, const sm_join_problem *problem, const sm_candidates *candidates,
                        sm_join_strategy strategy, sm_test_place expressions, sm_join_plan *out) {
    *out = (sm_join_plan){.problem = problem, .candidates = candidates};
    SM_CHECK(sm_join_order(arena, strategy, out));
    SM_CHECK(sm_symmetry_find(arena, problem->pattern, &problem->facts, &out->order,
                              problem->options.breaks_symmetry, &out->symmetry));
    sm_star_request request = {
        problem->catalog, problem->pattern,     &problem->facts,           candidates,
        &out->order,      out->symmetry.bounds, out->symmetry.needed_rels, expressions};
    return sm_stars_decompose(arena, &request, &out->stars);
}

static double lookup_cost(bool direct_io) {
    return direct_io ? DIRECT_LOOKUP_COST : CACHED_LOOKUP_COST;
}

double sm_lookups_worth_a_scan(const sm_join_problem *problem, bool direct_io) {
    double cost = 0;
    for (uint32_t r = 0; r < problem->pattern->rel_count; r++) {
        const sm_pattern_rel *rel = &problem->pattern->rels[r];
        for (uint32_t i = 0; i < rel->types.count; i++) {
            double entries =
                (double)problem->catalog->types[rel->types.items[i]].edges * (rel->is_directed ? 1 : 2);
            cost += SCAN_START_COST + entries * ENTRY_COST;
        }
    }
    return cost / lookup_cost(direct_io);
}

bool sm_join_prefers_lookups(const sm_join_plan *plan, bool direct_io) {
    const sm_join_problem *problem = plan->problem;
    const sm_pattern *pattern = problem->pattern;
    if (problem->options.strategy != JOIN_AUTO) return problem->options.strategy == JOIN_LOOKUP;
    uint32_t first = plan->order.nodes[0];
    bool is_seeded = pattern->nodes[first].is_seeded;
    if (is_seeded && (!problem->options.single_input || !pattern->rel_count)) return true;
    double lookups = plan->order.lookups, rows = plan->order.rows[pattern->node_count - 1];
    if (!is_seeded && !plan->candidates[first].is_filtered)
        lookups += sm_range_size(plan->candidates[first].range) * VERTEX_TEST_COST / lookup_cost(direct_io);
    /* Estimates of the rows are trusted only for a tree, whose matches are easy to come by. */
    if (problem->options.row_goal && pattern->rel_count < pattern->node_count && !pattern->test_count)
        lookups *= SM_MIN(1, (double)problem->options.row_goal / SM_MAX(rows, 1));
    return lookups < sm_lookups_worth_a_scan(problem, direct_io);
}
