/* Finds the vertices that an input row allows the seeded nodes of a pattern. */
#ifndef SM_SEEDS_H
#define SM_SEEDS_H

#include "engine/exec/sink.h"
#include "engine/plan/pattern/pattern_plan.h"
#include "join/machine.h"

typedef struct {
    sm_vertex *ids;
    size_t count, capacity;
} sm_seed_buffer;

/* The seeds point into the buffer, which the caller frees. `value` is of the kind that the source asks for.
 */
sm_rc sm_seeds_find(sm_store *store, sm_eval *eval, const sm_seed_source *source, const sm_value *value,
                    sm_seed_buffer *buffer, sm_seeds *out);

#endif
