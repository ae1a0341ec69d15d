#include "join/division.h"

#include "join/count/count.h"
#include "join/search/search.h"

/* A hub is heavy if fewer than this many like it would make up a share. */
#define HEAVY_PARTS_OF_SHARE 4

/* Seeds leave few roots to deal out, and a matrix would be made for all of them in each share. */
static bool starts_with_plain_scan(const sm_join_problem *problem) {
    const sm_pattern *pattern = problem->pattern;
    bool is_plain = problem->options.single_input && !sm_search_suits(problem);
    for (uint32_t n = 0; n < pattern->node_count; n++) is_plain &= !pattern->nodes[n].is_seeded;
    for (uint32_t r = 0; r < pattern->rel_count; r++) is_plain &= !pattern->rels[r].is_variable;
    return is_plain;
}

static uint32_t degree_in_pattern(const sm_pattern *pattern, uint32_t node) {
    uint32_t degree = 0;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        degree += (pattern->rels[r].from == node) + (pattern->rels[r].to == node);
    return degree;
}

/* The matches around a vertex grow with a power of its degree, so at a fork one hub can outweigh a share. The
 * second node is bound about once for each edge, so little is repeated if that one is divided instead. */
static bool has_heavy_root(const sm_join_problem *problem, const sm_order *order, const sm_stripe *share) {
    const sm_pattern *pattern = problem->pattern;
    uint32_t root = order->nodes[0];
    if (order->tail < 2 || degree_in_pattern(pattern, order->nodes[1]) >= degree_in_pattern(pattern, root))
        return false;
    bool is_heavy = false;
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++) {
        for (uint32_t i = 0; (rel->from == root || rel->to == root) && i < 2 * rel->types.count; i++) {
            const sm_stream_info *stream = &problem->catalog->types[rel->types.items[i / 2]].streams[i % 2];
            double longest = (double)stream->longest;
            is_heavy |= longest * longest * share->count * HEAVY_PARTS_OF_SHARE > stream->squared_degrees;
        }
    }
    return is_heavy;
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
    sm_join_request request = {JOIN_STAR, out->candidates, .expressions = PLACE_SCAN};
    SM_CHECK(sm_join_order(arena, problem, &request, &plan));
    out->avoids_root = has_heavy_root(problem, &plan.order, share);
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
