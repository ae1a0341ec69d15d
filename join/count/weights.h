/* sm_weights: a count for each vertex of a range, and 0 for the others. Arithmetic on them sticks at
 * SM_TOO_MANY, which is an error only if it reaches a result. Weights that do not fit in memory are a mapped
 * file, and are used a window at a time. */
#ifndef SM_WEIGHTS_H
#define SM_WEIGHTS_H

#include "star/candidates.h"
#include "storage/spill/mapped.h"

#define SM_TOO_MANY UINT64_MAX
#define SM_WEIGHTS_CHUNK (32 * 1024) /* vertices in a window of those who go through them in order */

typedef struct {
    sm_vertex_range range;
    uint64_t *counts; /* from sm_alloc */
    sm_mapped *file;  /* in their place */
} sm_weights;

static inline bool sm_weights_exist(const sm_weights *weights) {
    return weights->counts || weights->file;
}
void sm_weights_release(sm_weights *weights); /* keeps the range */

/* Start with zeros, and close the view at the end. */
typedef struct {
    sm_weights part; /* its counts are borrowed */
    sm_view view;
} sm_weights_window;

/* Moves the window to at most `most` vertices from `first` on, which lies in the range. */
sm_rc sm_weights_window_open(const sm_weights *weights, sm_vertex first, size_t most, bool is_writable,
                             sm_weights_window *window);

/* Visits a file in windows of about `bytes`, and any other weights whole. */
typedef sm_rc (*sm_weights_visitor)(void *context, const sm_weights *part);
sm_rc sm_weights_each_window(const sm_weights *weights, size_t bytes, bool is_writable,
                             sm_weights_visitor visit, void *context);

/* Both have the same range. */
sm_rc sm_weights_multiply(const sm_weights *weights, const sm_weights *factors);

/* Not of a file. */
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
    const sm_weights *child_weights; /* no file; without counts, each candidate weighs 1 */
    sm_weights *parent_weights;
    bool adds; /* to the parent's weights, in place of multiplying them */
} sm_edge_fold;

/* Multiplies each parent's weight by the sum of its children's, in one parallel pass over the pages. */
sm_rc sm_fold_edges(const sm_edge_fold *fold);

#endif
