/* sm_seen: tells the workers which tuples come for the first time, for DISTINCT and DISTINCT aggregates.
 * It answers at once while its table fits. After that, tuples that the table lacks are held back on disk, and
 * handed out once each when the input has ended. Tuples of different lanes never count as equal. */
#ifndef SM_SEEN_H
#define SM_SEEN_H

#include "engine/exec/expr/expr.h"

typedef struct sm_seen sm_seen;

typedef struct {
    size_t memory;
    uint32_t lanes;
    uint32_t most_values; /* in a tuple; within a lane all tuples have the same length */
    bool keeps_order;     /* one worker offers the tuples, and those held back come out in that order */
} sm_seen_options;

sm_rc sm_seen_create(sm_job *job, const sm_seen_options *options, sm_seen **out);
void sm_seen_release(sm_seen *seen);

/* A hint that the tuple will be offered soon. */
void sm_seen_prefetch(const sm_seen *seen, uint32_t lane, const sm_value *values, uint32_t count);
/* `*is_new` is false for a repeat and for a tuple that is held back. Uses the scratch arena. */
sm_rc sm_seen_offer(sm_seen *seen, sm_eval *eval, uint32_t lane, const sm_value *values, uint32_t count,
                    bool *is_new);
/* Ends the offers, and frees the table. */
sm_rc sm_seen_finish(sm_seen *seen, sm_eval *eval);
/* The next tuple that was held back, in the arena; `*values` is NULL at the end. */
sm_rc sm_seen_next(sm_seen *seen, sm_arena *arena, uint32_t *lane, const sm_value **values);

#endif
