/* The symmetries of a pattern as it is written: the maps of its nodes that keep labels, types, directions
 * and conditions. They are held as a chain of stabilizers, so the group is never listed. */
#ifndef SM_ORBITS_H
#define SM_ORBITS_H

#include "engine/report/draft.h"

typedef struct {
    uint32_t node_count;
    uint32_t nodes[SM_MOST_PATTERN_NODES];    /* in the order in which they are fixed */
    sm_indexes orbits[SM_MOST_PATTERN_NODES]; /* the others that nodes[i] can go to, once those before it are
                                                 fixed */
    uint32_t leaders[SM_MOST_PATTERN_NODES];  /* by node: the least in its orbit under all the symmetries */
    uint32_t *pair_leaders;                   /* the same by ordered pair of neighbours */
    bool *is_echo;                            /* by such pair: it is not its own leader */
} sm_orbits;

/* The chain starts with the node `first`. RC_LIMIT if the search would take too long. */
sm_rc sm_orbits_find(sm_arena *arena, const sm_outline *outline, uint32_t first, sm_orbits **out);
/* For a caller who only saves work by them: the leaders and echoes of as many as can be found. */
sm_rc sm_orbits_find_some(sm_arena *arena, const sm_outline *outline, sm_orbits **out);

/* How many symmetries fix the first `level` nodes, divided by the number of orders of so many `twins` among
 * the others; 0 if that is more than INT64_MAX. */
int64_t sm_orbits_order(const sm_orbits *orbits, uint32_t level, uint32_t twins);
/* Adds the conditions that keep one match of each class under those symmetries. */
void sm_draft_one_per_class(sm_draft *draft, const sm_orbits *orbits, uint32_t level);

#endif
