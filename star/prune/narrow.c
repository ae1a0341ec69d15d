#include "star/prune/narrow.h"

#include <math.h>
#include <string.h>

#include "star/prune/state.h"
#include "storage/runtime/memory.h"

/* Pruning costs about four passes, and the join has to cost many times that. It is not worth a thought for a
 * join that takes well under a millisecond. */
static const double PASSES_WORTH_SPENDING = 24, LEAST_JOIN_COST = 1e5, TIMES_WORTH_ANY_LOSS = 1000;
/* Bitmaps slow the scan and split its classes, so they are kept only if one of them halves a node's choices.
 */
static const double LEAST_GAIN = 2;

/* In a clique the join's intersections already check each vertex against all its neighbours. */
static bool is_clique(const sm_pattern *pattern) {
    uint64_t neighbours[SM_MOST_PATTERN_NODES][SM_MOST_PATTERN_NODES / 64] = {{0}};
    size_t pairs = 0;
    for (const sm_pattern_rel *rel = pattern->rels; rel < pattern->rels + pattern->rel_count; rel++) {
        uint32_t a = SM_MIN(rel->from, rel->to), b = SM_MAX(rel->from, rel->to);
        pairs += a != b && !sm_bit(neighbours[a], b);
        sm_bit_set(neighbours[a], b);
    }
    return pairs == (size_t)pattern->node_count * (pattern->node_count - 1) / 2;
}

double sm_least_narrowing(const sm_catalog *catalog, const sm_pattern *pattern, const sm_facts *facts,
                          double join_cost) {
    double entries = 0, roles = 0;
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        if (pattern->rels[r].is_variable) return INFINITY;
        if (facts->rel_filters[r] == r) entries += 2 * (double)sm_rel_edges(catalog, &pattern->rels[r]);
    }
    for (uint32_t n = 0; n < pattern->node_count; n++) roles += sm_range_size(facts->domains[n]);
    double times = join_cost / SM_MAX(PASSES_WORTH_SPENDING * (entries + roles), LEAST_JOIN_COST);
    if (entries == 0 || times <= 1 || is_clique(pattern)) return INFINITY;
    /* Losses spread from pass to pass, so the dearer the join, the smaller a first one will do. */
    return times > TIMES_WORTH_ANY_LOSS ? 0 : 1 / LEAST_GAIN / sqrt(times);
}

/* Colour refinement: classes[n] is the first node that no count of neighbours tells from n. */
static void find_classes(const sm_pattern *pattern, const sm_facts *facts, uint32_t *classes) {
    uint64_t colours[SM_MOST_PATTERN_NODES], next[SM_MOST_PATTERN_NODES];
    for (uint32_t n = 0; n < pattern->node_count; n++) colours[n] = facts->node_filters[n];
    for (uint32_t round = 0; round < pattern->node_count; round++) {
        for (uint32_t n = 0; n < pattern->node_count; n++) next[n] = sm_scatter(colours[n]);
        for (uint32_t r = 0; r < pattern->rel_count; r++) {
            const sm_pattern_rel *rel = &pattern->rels[r];
            uint64_t kind = 3 * (uint64_t)facts->rel_filters[r] + 1;
            next[rel->from] += sm_scatter(sm_scatter(colours[rel->to]) + kind + rel->is_directed);
            next[rel->to] += sm_scatter(sm_scatter(colours[rel->from]) + kind + (rel->is_directed ? 2 : 0));
        }
        memcpy(colours, next, pattern->node_count * sizeof *colours);
    }
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        uint32_t first = 0;
        while (colours[first] != colours[n] || facts->node_filters[first] != facts->node_filters[n] ||
               pattern->nodes[first].is_seeded != pattern->nodes[n].is_seeded)
            first++;
        classes[n] = first;
    }
}

/* A bitmap says that the node's filters have been applied. */
static bool takes_bitmap(const sm_pattern *pattern, const sm_candidates *candidates, uint32_t node) {
    return !pattern->nodes[node].is_seeded &&
           (candidates[node].is_filtered || !sm_candidates_want_bitmap(pattern, node, true));
}

static size_t bitmap_bytes(const sm_candidates *candidates) {
    return sm_bitmap_bytes(candidates->range.end - sm_candidates_origin(candidates));
}

/* The nodes of a class share the union of their roles. Leaves the bits NULL if they are refused. */
static void gather_class(const sm_pruner *pruner, const uint32_t *classes, uint32_t first,
                         sm_candidates *out) {
    size_t origin = sm_candidates_origin(out) / 64, words = bitmap_bytes(out) / sizeof(uint64_t);
    *out = (sm_candidates){out->range, true, .bits = sm_try_alloc_zeroed(pruner->job, bitmap_bytes(out))};
    if (!out->bits || pruner->is_empty) return;
    for (uint32_t n = first; n < pruner->model.pattern->node_count; n++)
        for (size_t i = 0; classes[n] == first && i < words && origin + i < pruner->words; i++)
            out->bits[i] |= pruner->roles[n][origin + i];
    for (size_t i = 0; i < words; i++) out->count += __builtin_popcountll(out->bits[i]);
}

/* Returns whether the result is whole, and worth having. */
static bool gather(const sm_pruner *pruner, const uint32_t *classes, const sm_candidates *before,
                   sm_candidates *after) {
    const sm_pattern *pattern = pruner->model.pattern;
    bool gains = false;
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        after[n] = classes[n] == n ? before[n] : after[classes[n]];
        if (classes[n] != n || !takes_bitmap(pattern, before, n)) continue;
        gather_class(pruner, classes, n, &after[n]);
        if (!after[n].bits) return false;
        gains |= after[n].count * LEAST_GAIN <=
                 SM_MIN(before[n].count, sm_range_size(pruner->model.facts->domains[n]));
    }
    return gains;
}

sm_rc sm_narrow_candidates(sm_arena *arena, const sm_matching *matching, sm_facts *facts, double least_loss,
                           size_t *memory, sm_candidates *candidates, bool *is_narrowed) {
    const sm_pattern *pattern = matching->pattern;
    uint32_t *classes;
    sm_candidates *narrowed;
    size_t bytes = 0;
    *is_narrowed = false;
    SM_CHECK(SM_NEW(arena, classes, pattern->node_count));
    SM_CHECK(SM_NEW(arena, narrowed, pattern->node_count));
    find_classes(pattern, facts, classes);
    for (uint32_t n = 0; n < pattern->node_count; n++)
        bytes += classes[n] == n ? bitmap_bytes(&candidates[n]) : 0;
    if (bytes > *memory / 4) return RC_OK;

    sm_pruner *pruner = NULL;
    bool is_exact = false;
    double loss = 0;
    SM_CHECK(sm_pruner_create(&(sm_prune_request){matching, facts, candidates, .memory = *memory - bytes},
                              &pruner));
    sm_rc rc = pruner && least_loss > 0 ? sm_prune_sample(pruner, &loss) : RC_OK;
    bool is_promising = pruner && rc == RC_OK && loss >= least_loss;
    if (is_promising) rc = sm_prune(pruner, GOAL_CANDIDATES, PRECISION_LOCAL, &is_exact);
    *is_narrowed = is_promising && rc == RC_OK && gather(pruner, classes, candidates, narrowed);
    sm_pruner_release(pruner);
    sm_candidates_release(pattern, *is_narrowed ? candidates : narrowed);
    if (!*is_narrowed) return rc;
    memcpy(candidates, narrowed, pattern->node_count * sizeof *candidates);
    facts->node_filters = classes;
    *memory -= bytes;
    return RC_OK;
}
