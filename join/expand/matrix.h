/* sm_matrix: which candidates of a link's root reach which candidates of its leaf, as the join wants it: a
 * row of bits over the leaves for each root. It is expanded from either side, and
 * comes in windows that fit in memory. */
#ifndef SM_MATRIX_H
#define SM_MATRIX_H

#include "join/expand/ranking.h"

typedef struct {
    const sm_ranking *roots, *leaves;
    uint32_t first_row, rows;   /* ranks of roots */
    uint32_t first_word, words; /* of each row: the leaves with ranks from 64 * first_word on */
    uint64_t *bits;
    uint32_t hops; /* by distance: that of every pair in the window */
} sm_bit_window;

/* NULL if the window has no row for the root. */
static inline const uint64_t *sm_bit_window_row(const sm_bit_window *window, sm_vertex root) {
    uint32_t row = sm_rank_of(window->roots, root) - window->first_row;
    return row < window->rows ? window->bits + (size_t)row * window->words : NULL;
}

typedef struct {
    const sm_matching *matching;
    uint32_t rel, root;
    const sm_ranking *roots, *leaves;
    bool is_turned;   /* it is expanded from the roots, not from the leaves */
    bool by_distance; /* a window holds only the pairs at one shortest distance */
    size_t memory;
} sm_matrix_request;

typedef struct sm_matrix sm_matrix;

sm_rc sm_matrix_create(const sm_matrix_request *request, sm_matrix **out);
void sm_matrix_release(sm_matrix *matrix);
const sm_bit_window *sm_matrix_window(const sm_matrix *matrix);

/* Fills the window with each part in turn, and calls `visit`. Each pair is in one part. Parts may be left out
 * that lie outside the two ranges. Outside any parallel task. */
sm_rc sm_matrix_each_window(sm_matrix *matrix, sm_vertex_range roots, sm_vertex_range leaves,
                            sm_rc (*visit)(void *context), void *context);

#endif
