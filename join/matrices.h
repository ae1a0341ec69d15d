/* sm_matrices: the bit matrices of a plan. The join runs once for each combination of their windows. */
#ifndef SM_MATRICES_H
#define SM_MATRICES_H

#include "join/expand/matrix.h"
#include "join/plan.h"

typedef struct {
    const sm_join_plan *plan;
    sm_ranking *rankings;          /* by node: all matrices number a node's candidates alike */
    sm_matrix **matrices;          /* by relationship, or NULL */
    const sm_bit_window **windows; /* likewise */
} sm_matrices;

uint32_t sm_matrix_count(const sm_join_plan *plan);

sm_rc sm_matrices_init(sm_matrices *matrices, sm_arena *arena, const sm_matching *matching,
                       const sm_join_plan *plan, size_t memory);
void sm_matrices_release(sm_matrices *matrices); /* accepts zeros */

/* During each call of `join`, `ranges` (by node) is narrowed to what the windows cover. */
sm_rc sm_matrices_run(const sm_matrices *matrices, sm_vertex_range *ranges, sm_rc (*join)(void *context),
                      void *context);

#endif
