#include "join/division.h"

#include "join/count/count.h"
#include "join/search/search.h"

/* Seeds leave few roots to deal out, and a matrix would be made for all of them in each share. */
static bool starts_with_plain_scan(const sm_join_problem *problem) {
    const sm_pattern *pattern = problem->pattern;
    bool is_plain = problem->options.single_input && !sm_search_suits(problem);
    for (uint32_t n = 0; n < pattern->node_count; n++) is_plain &= !pattern->nodes[n].is_seeded;
    for (uint32_t r = 0; r < pattern->rel_count; r++) is_plain &= !pattern->rels[r].is_variable;
    return is_plain;
}

sm_rc sm_division_make(sm_arena *arena, const sm_join_problem *problem, const sm_stripe *share,
                       sm_division *out) {
    const sm_pattern *pattern = problem->pattern;
    *out = (sm_division){.share = share};
    SM_CHECK(SM_NEW(arena, out->candidates, pattern->node_count));
    if (problem->facts.is_impossible) { /* there is nothing to estimate, and any order will do */
        SM_CHECK(SM_NEW(arena, out->order.nodes, pattern->node_count));
        for (uint32_t n = 0; n < pattern->node_count; n++) out->order.nodes[n] = n;
        return RC_OK;
    }
    sm_candidates_estimate(problem->catalog, pattern, &problem->facts, out->candidates);
    for (uint32_t n = 0; n < pattern->node_count; n++) out->candidates[n].is_filtered = true;
    sm_join_plan plan;
    SM_CHECK(
        sm_join_order(arena, problem, &(sm_join_request){JOIN_STAR, .candidates = out->candidates}, &plan));
    out->order = plan.order;
    if (!starts_with_plain_scan(problem)) return RC_OK;
    sm_count_plan counting;
    SM_CHECK(sm_count_plan_make(arena, problem, out->candidates, SM_NONE, SM_COUNT_PATIENCE, &counting));
    if (counting.term_count) return RC_OK;
    SM_CHECK(sm_symmetry_find(arena, pattern, &problem->facts, &out->order, problem->options.breaks_symmetry,
                              &out->symmetry));
    out->can_deal_roots =
        out->symmetry.orbit_count && out->symmetry.orbits->members[0] == out->order.nodes[0];
    return RC_OK;
}
