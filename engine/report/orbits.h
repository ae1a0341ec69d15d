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
    uint32_t leaders[SM_MOST_PATTERN_NODES];  /* by node: a lesser one in its orbit, or itself */
} sm_orbits;

/* The chain starts with the node `first`. RC_LIMIT if the search would take too long. */
sm_rc sm_orbits_find(sm_arena *arena, const sm_outline *outline, uint32_t first, sm_orbits **out);

/* How many symmetries fix the first `level` nodes; 0 if that is more than INT64_MAX. */
int64_t sm_orbits_order(const sm_orbits *orbits, uint32_t level);
/* Adds the conditions that keep one match of each class under those symmetries. */
void sm_draft_one_per_class(sm_draft *draft, const sm_orbits *orbits, uint32_t level);

#endif
