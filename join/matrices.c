#include "join/matrices.h"

uint32_t sm_matrix_count(const sm_join_plan *plan) {
    uint32_t count = 0;
    for (uint32_t r = 0; r < plan->problem->pattern->rel_count; r++)
        count += plan->leaf_sources[r] == LEAVES_BY_MATRIX;
    return count;
}

static uint32_t matrices_ending_at(const sm_join_plan *plan, uint32_t node) {
    uint32_t count = 0;
    for (uint32_t r = 0; r < plan->problem->pattern->rel_count; r++)
        count += plan->leaf_sources[r] == LEAVES_BY_MATRIX &&
                 (plan->stars.links[r].root == node || plan->stars.links[r].leaf == node);
    return count;
}

/* A matrix is expanded again for each window of those before it, but only from the sources that these have
 * left. So a node that several share is the better side, unless it is much the larger. */
static uint32_t cost_as_source(const sm_matrices *m, uint32_t node) {
    return m->rankings[node].size / (matrices_ending_at(m->plan, node) > 1 ? 2 : 1);
}

sm_rc sm_matrices_init(sm_matrices *m, sm_arena *arena, const sm_matching *matching, const sm_join_plan *plan,
                       size_t memory) {
    const sm_pattern *pattern = matching->pattern;
    m->plan = plan;
    SM_CHECK(SM_NEW(arena, m->rankings, pattern->node_count));
    SM_CHECK(SM_NEW(arena, m->matrices, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, m->windows, pattern->rel_count));
    size_t for_rankings = memory / 4;
    memory -= for_rankings;
    for (uint32_t n = 0; n < pattern->node_count; n++)
        if (matrices_ending_at(plan, n))
            sm_ranking_init(&m->rankings[n], matching->job, &plan->candidates[n], &for_rankings);
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        if (plan->leaf_sources[r] != LEAVES_BY_MATRIX) continue;
        const sm_link *link = &plan->stars.links[r];
        sm_matrix_request request = {matching,
                                     r,
                                     link->root,
                                     &m->rankings[link->root],
                                     &m->rankings[link->leaf],
                                     cost_as_source(m, link->root) < cost_as_source(m, link->leaf),
                                     sm_reach_binds_length(plan, r),
                                     (memory + for_rankings) / SM_MAX(sm_matrix_count(plan), 1)};
        SM_CHECK(sm_matrix_create(&request, &m->matrices[r]));
        m->windows[r] = sm_matrix_window(m->matrices[r]);
    }
    return RC_OK;
}

void sm_matrices_release(sm_matrices *m) {
    for (uint32_t r = 0; m->matrices && r < m->plan->problem->pattern->rel_count; r++)
        sm_matrix_release(m->matrices[r]);
    for (uint32_t n = 0; m->rankings && n < m->plan->problem->pattern->node_count; n++)
        sm_ranking_release(&m->rankings[n]);
}

typedef struct {
    const sm_matrices *matrices;
    sm_vertex_range *ranges;
    sm_rc (*join)(void *context);
    void *context;
    uint32_t rel;
} nesting;

static sm_rc run_from(nesting n);

static sm_rc run_in_window(void *context) {
    nesting n = *(const nesting *)context;
    const sm_link *link = &n.matrices->plan->stars.links[n.rel];
    const sm_bit_window *window = n.matrices->windows[n.rel++];
    sm_vertex_range *roots = &n.ranges[link->root], *leaves = &n.ranges[link->leaf];
    sm_vertex_range all_roots = *roots, all_leaves = *leaves;
    uint32_t end_leaf =
        (uint32_t)SM_MIN(((uint64_t)window->first_word + window->words) * 64, window->leaves->size);
    *roots = sm_range_overlap(
        *roots, sm_ranked_range(window->roots, window->first_row, window->first_row + window->rows));
    *leaves = sm_range_overlap(*leaves, sm_ranked_range(window->leaves, window->first_word * 64, end_leaf));
    sm_rc rc = sm_range_is_empty(*roots) || sm_range_is_empty(*leaves) ? RC_OK : run_from(n);
    *roots = all_roots;
    *leaves = all_leaves;
    return rc;
}

static sm_rc run_from(nesting n) {
    const sm_join_plan *plan = n.matrices->plan;
    while (n.rel < plan->problem->pattern->rel_count && !n.matrices->matrices[n.rel]) n.rel++;
    if (n.rel == plan->problem->pattern->rel_count) return n.join(n.context);
    const sm_link *link = &plan->stars.links[n.rel];
    return sm_matrix_each_window(n.matrices->matrices[n.rel], n.ranges[link->root], n.ranges[link->leaf],
                                 run_in_window, &n);
}

sm_rc sm_matrices_run(const sm_matrices *matrices, sm_vertex_range *ranges, sm_rc (*join)(void *context),
                      void *context) {
    return run_from((nesting){matrices, ranges, join, context, 0});
}
