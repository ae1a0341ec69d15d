/* Pruning before a join: the local constraints narrow the candidates. */
#ifndef SM_NARROW_H
#define SM_NARROW_H

#include "star/candidates.h"

/* For a join that is estimated to handle `join_cost` entries: the part of some node's candidates that the
 * first pass has to remove for pruning to be worth going on with. INFINITY if it is not worth trying. */
double sm_least_narrowing(const sm_catalog *catalog, const sm_pattern *pattern, const sm_facts *facts,
                          double join_cost);

/* Outside any parallel task, after sm_candidates_find. Nodes with the same filters may end up with different
 * candidates, so `facts->node_filters` is replaced by a finer one, in the arena, that every symmetry still
 * respects. The bitmaps are taken from `*memory`. If they do not fit, or little is removed, nothing changes
 * and `*is_narrowed` is false. RC_QUERY may come from a test of an element that is in no match. */
sm_rc sm_narrow_candidates(sm_arena *arena, const sm_matching *matching, sm_facts *facts, double least_loss,
                           size_t *memory, sm_candidates *candidates, bool *is_narrowed);

#endif
