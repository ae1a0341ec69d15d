/* sm_weights: a count for each vertex of a range, and 0 for the others. Arithmetic on them sticks at
 * SM_TOO_MANY, which is an error only if it reaches a result. */
#ifndef SM_WEIGHTS_H
#define SM_WEIGHTS_H

#include "star/candidates.h"

#define SM_TOO_MANY UINT64_MAX

typedef struct {
    sm_vertex_range range;
    uint64_t *counts; /* from sm_alloc; NULL if there are none yet */
} sm_weights;

static inline uint64_t sm_weight_of(const sm_weights *weights, sm_vertex vertex) {
    uint32_t at = vertex - weights->range.first;
    return at < weights->range.end - weights->range.first ? weights->counts[at] : 0;
}

static inline uint64_t sm_weight_of_sum(unsigned __int128 sum) {
    return sum < SM_TOO_MANY ? (uint64_t)sum : SM_TOO_MANY;
}

static inline uint64_t sm_weight_product(uint64_t a, uint64_t b) {
    return sm_weight_of_sum((unsigned __int128)a * b);
}

/* One relationship, from each `parent` to its `children`. */
typedef struct {
    const sm_matching *matching;
    const sm_pattern_rel *rel;
    bool is_backward; /* the parent is its `to` end */
    bool skips_loops;
    const sm_candidates *parents, *children;
    const sm_weights *child_weights; /* without counts, each candidate weighs 1 */
    sm_weights *parent_weights;
    bool is_first; /* the parent's weights are zeros, to be set and not multiplied */
} sm_edge_fold;

/* Multiplies each parent's weight by the sum of its children's, in one parallel pass over the pages. */
sm_rc sm_fold_edges(const sm_edge_fold *fold);

#endif
