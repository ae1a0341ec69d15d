#include "star/estimate.h"

#include <math.h>

double sm_estimate_walks(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    enum { MOST_HOPS_ESTIMATED = 24 };
    double edges = 0, squares = 0, vertices = 1;
    for (uint32_t i = 0; i < rel->types.count; i++) {
        const sm_type_info *type = &catalog->types[rel->types.items[i]];
        edges += (double)type->edges * (rel->is_directed ? 1 : 2);
        double spread =
            sqrt(type->streams[DIRECTION_OUT].squared_degrees * type->streams[DIRECTION_IN].squared_degrees);
        squares += spread * (rel->is_directed ? 1 : 4);
        vertices = SM_MAX(vertices, (double)SM_MAX(type->streams[0].vertices, type->streams[1].vertices));
    }
    /* Past the first hop a walk prefers busy vertices; a hub is taken to be one in both directions. */
    double degree = edges / vertices, growth = edges ? squares / edges : 0, walks = degree, total = 1;
    for (uint32_t hop = 1; hop <= SM_MIN(rel->most_hops, (uint32_t)MOST_HOPS_ESTIMATED); hop++) {
        total += walks;
        walks *= growth;
    }
    return SM_MIN(total, SM_HUGE_ESTIMATE);
}

static void estimate_rel(const sm_estimates *e, const sm_catalog *catalog, uint32_t r) {
    const sm_pattern_rel *rel = &e->pattern->rels[r];
    const double domains[2] = {sm_range_size(e->facts->domains[rel->from]),
                               sm_range_size(e->facts->domains[rel->to])};
    if (rel->is_variable) {
        e->skews[r][0] = e->skews[r][1] = 1;
        e->densities[r] = sm_estimate_walks(catalog, rel) / SM_MIN(domains[0], domains[1]);
        return;
    }
    double edges = (double)sm_rel_edges(catalog, rel), squares[2] = {0, 0};
    for (uint32_t i = 0; i < rel->types.count; i++)
        for (int end = 0; end < 2; end++)
            squares[end] += catalog->types[rel->types.items[i]].streams[end].squared_degrees;
    if (!rel->is_directed) squares[0] = squares[1] = (squares[0] + squares[1]) / 2;
    for (int end = 0; end < 2; end++)
        e->skews[r][end] = SM_MAX(1, squares[end] / edges / SM_MAX(1, edges / domains[end]));
    e->densities[r] = edges * (rel->is_directed ? 1 : 2) / domains[0] / domains[1];
}

static uint64_t hash_of(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return sm_scatter(bits >> 16); /* the low bits depend on the order of the factors */
}

static sm_rc colour_nodes(sm_arena *arena, const sm_estimates *e) {
    enum { ROUNDS = 4 };
    const sm_pattern *pattern = e->pattern;
    uint64_t *next;
    SM_CHECK(SM_NEW(arena, next, pattern->node_count));
    for (uint32_t n = 0; n < pattern->node_count; n++)
        e->colours[n] = hash_of(e->sizes[n]) + pattern->nodes[n].is_needed;
    for (int round = 0; round < ROUNDS; round++) {
        for (uint32_t n = 0; n < pattern->node_count; n++) next[n] = sm_scatter(e->colours[n]);
        for (uint32_t r = 0; r < pattern->rel_count; r++) {
            const sm_pattern_rel *rel = &pattern->rels[r];
            next[rel->from] += sm_scatter(e->colours[rel->to] + hash_of(e->densities[r]));
            next[rel->to] += sm_scatter(e->colours[rel->from] + hash_of(e->densities[r]) + rel->is_directed);
        }
        memcpy(e->colours, next, pattern->node_count * sizeof *next);
    }
    return RC_OK;
}

sm_rc sm_estimates_make(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern,
                        const sm_facts *facts, const sm_candidates *candidates, const double *sampled,
                        sm_estimates *e) {
    *e = (sm_estimates){.pattern = pattern, .facts = facts};
    SM_CHECK(SM_NEW(arena, e->incident, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->sizes, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->colours, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->densities, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, e->skews, pattern->rel_count));
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        double share = (double)sm_range_size(facts->domains[n]) / sm_range_size(candidates[n].range);
        e->sizes[n] = pattern->nodes[n].is_seeded ? (double)SM_MAX(pattern->nodes[n].seed_count, 1)
                                                  : SM_MAX(candidates[n].count * share, 1.01);
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        estimate_rel(e, catalog, r);
        SM_CHECK(sm_indexes_add(arena, &e->incident[pattern->rels[r].from], r));
        SM_CHECK(sm_indexes_add(arena, &e->incident[pattern->rels[r].to], r));
    }
    for (const sm_test *test = pattern->tests; test < pattern->tests + pattern->test_count; test++)
        if (test->rels.count == 1 && !test->nodes.count)
            e->densities[test->rels.items[0]] *= sm_test_selectivity(test);
    for (uint32_t r = 0; sampled && r < pattern->rel_count; r++)
        if (sampled[r] >= 0)
            e->densities[r] = sampled[r] / e->sizes[pattern->rels[r].from] / e->sizes[pattern->rels[r].to];
    return colour_nodes(arena, e);
}
