/* sm_division: how a pattern's matches could be divided into shares. It follows from the pattern and the
 * catalog alone, so every process that has a copy of the database arrives at the same.
 * Any pattern can be divided by a TEST_SHARE on one node, but that spoils the symmetries which move the node.
 * To keep them, the join is held to the order and the symmetry that are fixed here, and deals out its roots:
 * each root then brings along all the images of its matches. */
#ifndef SM_DIVISION_H
#define SM_DIVISION_H

#include "join/plan.h"

struct sm_division {
    const sm_stripe *share;
    sm_candidates *candidates; /* estimates */
    sm_order order;
    bool avoids_root; /* a TEST_SHARE on the first node would give uneven shares */
    bool can_deal_roots;
    sm_symmetry symmetry; /* if it can: the first orbit is that of the root */
};

sm_rc sm_division_make(sm_arena *arena, const sm_join_problem *problem, const sm_stripe *share,
                       sm_division *out);

#endif
