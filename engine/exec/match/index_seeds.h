/* Seeds from property indexes, which are the same for all input rows. A node gets them from the condition
 * that leaves it the fewest vertices, unless that leaves so many that a scan is better. */
#ifndef SM_INDEX_SEEDS_H
#define SM_INDEX_SEEDS_H

#include "engine/exec/match/seeds.h"

/* `values` are the plan's. `*out` is by node, with `ids` NULL for a node that gets none; NULL if no node
 * does. */
sm_rc sm_index_seeds_find(sm_arena *arena, sm_store *store, const sm_pattern_plan *plan,
                          const sm_value *values, size_t memory, sm_seeds **out);

#endif
