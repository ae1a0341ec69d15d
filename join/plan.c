#include "join/plan.h"

#include "join/division.h"
#include "join/kernels/kernels.h"
#include "star/scan.h"

/* Rough costs, in nanoseconds. */
static const double VERTEX_TEST_COST = 15, WINDOW_FIND_COST = 30, BFS_START_COST = 300, COLUMN_COST = 5;
/* For fewer leaves than this to a root, searching from both ends for each beats one search from the root. */
static const double FEW_LEAVES = 16;

/* Wedges take the place of two nodes' steps, so nothing else may have to be done for those. */
static bool allows_wedges(const sm_join_problem *problem, const sm_join_request *request) {
    const sm_pattern *pattern = problem->pattern;
    bool allows = request->strategy == JOIN_STAR && !pattern->ignores_repeats &&
                  request->expressions == PLACE_SCAN && !request->compares_late;
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        if (sm_test_is_filter(test) && test->nodes.count)
            allows &= request->candidates[test->nodes.items[0]].is_filtered;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        allows &= !pattern->rels[r].is_variable && !pattern->rels[r].is_needed;
    return allows;
}

sm_rc sm_join_order(sm_arena *arena, const sm_join_problem *problem, const sm_join_request *request,
                    sm_join_plan *out) {
    *out =
        (sm_join_plan){.problem = problem, .strategy = request->strategy, .candidates = request->candidates};
    if (problem->division) {
        out->order = problem->division->order;
        if (out->order.wedge_level != SM_NONE && !allows_wedges(problem, request)) {
            out->order.wedge_level = SM_NONE;
            out->order.tail = problem->pattern->node_count - 1;
        }
        return RC_OK;
    }
    sm_estimates estimates;
    SM_CHECK(sm_estimates_make(arena, problem->catalog, problem->pattern, &problem->facts,
                               request->candidates, request->sampled_edges, &estimates));
    sm_order_options options = {
        (request->strategy == JOIN_LOOKUP ? sm_lookup_cost(arena->job) : WINDOW_FIND_COST) / SM_ENTRY_COST,
        problem->options.counts_in_bulk, allows_wedges(problem, request)};
    return sm_order_choose(arena, &estimates, options, &out->order);
}

static bool has_fixed_leaves(const sm_join_plan *plan, uint32_t leaf) {
    const sm_pattern *pattern = plan->problem->pattern;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (!pattern->rels[r].is_variable && plan->stars.links[r].leaf == leaf &&
            plan->stars.links[r].root != leaf)
            return true;
    return false;
}

static bool is_walked_to(const sm_join_plan *plan, uint32_t leaf) {
    for (uint32_t r = 0; r < plan->problem->pattern->rel_count; r++)
        if (plan->leaf_sources[r] == LEAVES_BY_WALK && plan->stars.links[r].leaf == leaf) return true;
    return false;
}

/* Whether a search is over at the first candidate of its leaf. */
static bool settles_at_once(const sm_join_plan *plan, uint32_t r) {
    const sm_pattern *pattern = plan->problem->pattern;
    uint32_t leaf = plan->stars.links[r].leaf;
    for (uint32_t other = 0; other < pattern->rel_count; other++)
        if (other != r && (pattern->rels[other].from == leaf || pattern->rels[other].to == leaf))
            return false;
    return pattern->ignores_repeats && !pattern->nodes[leaf].is_needed && !pattern->rels[r].is_needed;
}

static bool prefers_matrix(const sm_join_plan *plan, uint32_t r) {
    const sm_join_problem *problem = plan->problem;
    const sm_pattern *pattern = problem->pattern;
    const sm_link *link = &plan->stars.links[r];
    if (plan->strategy != JOIN_STAR || !problem->options.uses_matrices || !problem->options.single_input ||
        link->root == link->leaf || pattern->nodes[link->root].is_seeded ||
        pattern->nodes[link->leaf].is_seeded || sm_hops_vary(pattern, r))
        return false;
    if (problem->options.strategy == JOIN_STAR) return true;
    const sm_pattern_rel *rel = &pattern->rels[r];
    double entries = (double)sm_rel_edges(problem->catalog, rel) * (rel->is_directed ? 1 : 2);
    double searches = plan->order.rows[plan->order.levels[link->root]];
    double roots = plan->candidates[link->root].count, leaves = plan->candidates[link->leaf].count;
    double steps = SM_MIN(sm_estimate_walks(problem->catalog, rel), entries);
    if (settles_at_once(plan, r)) steps = SM_MIN(steps, entries / SM_MAX(leaves, 1));
    if (problem->options.row_goal && pattern->rel_count < pattern->node_count)
        searches *= SM_MIN(1, (double)problem->options.row_goal /
                                  SM_MAX(plan->order.rows[pattern->node_count - 1], 1));
    double per_search = BFS_START_COST + steps * 2 * SM_ENTRY_COST;
    /* The hop at a small end is nearly free, and an unbounded one reaches its fixed point in about the
     * diameter. */
    double hops = SM_MAX(SM_MIN(rel->most_hops, 12) - 2.0, 0.1);
    double per_stack = (hops * entries + 4 * SM_MAX(roots, leaves)) * COLUMN_COST;
    return (SM_MIN(roots, leaves) / SM_LANES + 1) * per_stack < searches * per_search;
}

/* Whether few of many paths would end at a candidate. */
static bool has_rare_leaves(const sm_join_plan *plan, uint32_t r) {
    const sm_candidates *leaves = &plan->candidates[plan->stars.links[r].leaf];
    return leaves->count < FEW_LEAVES && leaves->count * FEW_LEAVES < plan->problem->catalog->vertex_count &&
           sm_estimate_walks(plan->problem->catalog, &plan->problem->pattern->rels[r]) >
               plan->problem->catalog->vertex_count;
}

static sm_leaf_source leaf_source_of(const sm_join_plan *plan, uint32_t r) {
    const sm_pattern_rel *rel = &plan->problem->pattern->rels[r];
    const sm_link *link = &plan->stars.links[r];
    bool is_given = link->root == link->leaf || plan->problem->pattern->nodes[link->leaf].is_seeded;
    bool is_narrowed = is_given || has_fixed_leaves(plan, link->leaf);
    if (!plan->problem->facts.paths[r].by_reach)
        return is_narrowed || has_rare_leaves(plan, r) || is_walked_to(plan, link->leaf) ? LEAVES_OTHERWISE
                                                                                         : LEAVES_BY_WALK;
    if (prefers_matrix(plan, r)) return LEAVES_BY_MATRIX;
    /* A search from both ends would have to list the walks up to the lower bound. */
    if (!is_narrowed || (rel->scope == SM_NONE && rel->least_hops > 1)) return LEAVES_BY_BFS;
    const uint32_t *levels = plan->order.levels;
    bool has_few = is_given || plan->order.rows[levels[link->leaf] - 1] <
                                   FEW_LEAVES * plan->order.rows[levels[link->root]];
    return has_few ? LEAVES_OTHERWISE : LEAVES_BY_BFS;
}

sm_rc sm_join_plan_make(sm_arena *arena, const sm_join_problem *problem, const sm_join_request *request,
                        sm_join_plan *out) {
    SM_CHECK(sm_join_order(arena, problem, request, out));
    if (problem->division)
        out->symmetry = problem->division->symmetry;
    else
        SM_CHECK(sm_symmetry_find(arena, problem->pattern, &problem->facts, &out->order,
                                  problem->options.breaks_symmetry, &out->symmetry));
    sm_star_request stars = {problem->catalog,          problem->pattern,     &problem->facts,
                             request->candidates,       &out->order,          out->symmetry.bounds,
                             out->symmetry.needed_rels, request->expressions, request->compares_late};
    SM_CHECK(sm_stars_decompose(arena, &stars, &out->stars));
    SM_CHECK(SM_NEW(arena, out->leaf_sources, problem->pattern->rel_count));
    for (uint32_t r = 0; r < problem->pattern->rel_count; r++)
        if (problem->pattern->rels[r].is_variable) out->leaf_sources[r] = leaf_source_of(out, r);
    return RC_OK;
}

double sm_lookups_worth_a_scan(const sm_job *job, const sm_join_problem *problem) {
    double lookups = 0;
    for (const sm_pattern_rel *rel = problem->pattern->rels;
         rel < problem->pattern->rels + problem->pattern->rel_count; rel++)
        if (!rel->is_variable)
            lookups += sm_lookups_worth_scanning(job, sm_rel_edges(problem->catalog, rel) *
                                                          (rel->is_directed ? 1 : 2));
    return lookups;
}

static bool has_variable_length(const sm_pattern *pattern) {
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (pattern->rels[r].is_variable) return true;
    return false;
}

bool sm_join_prefers_lookups(const sm_job *job, const sm_join_plan *plan) {
    const sm_join_problem *problem = plan->problem;
    const sm_pattern *pattern = problem->pattern;
    if (problem->options.strategy != JOIN_AUTO) return problem->options.strategy == JOIN_LOOKUP;
    uint32_t first = plan->order.nodes[0];
    bool is_seeded = pattern->nodes[first].is_seeded;
    if (is_seeded && (!problem->options.single_input || !pattern->rel_count)) return true;
    if (has_variable_length(pattern)) return is_seeded;
    double lookups = plan->order.lookups, rows = plan->order.rows[pattern->node_count - 1];
    if (!is_seeded && !plan->candidates[first].is_filtered)
        lookups += sm_range_size(plan->candidates[first].range) * VERTEX_TEST_COST / sm_lookup_cost(job);
    /* Estimates of the rows are trusted only for a tree, whose matches are easy to come by. */
    if (problem->options.row_goal && pattern->rel_count < pattern->node_count && !pattern->test_count)
        lookups *= SM_MIN(1, (double)problem->options.row_goal / SM_MAX(rows, 1));
    return lookups < sm_lookups_worth_a_scan(job, problem);
}
