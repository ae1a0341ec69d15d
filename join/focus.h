/* sm_focus: keeps a join from reading properties at random when they do not fit in their cache. It times the
 * join over slices of the roots. Once waiting for pages costs more than repeating the rest of the work would,
 * each node whose properties are read is held to a range that fits, and the remaining roots are joined once
 * for each combination of those ranges. */
#ifndef SM_FOCUS_H
#define SM_FOCUS_H

#include "join/plan.h"

typedef struct {
    sm_job *job;
    sm_column_cache *cache;
    uint32_t first_node;
    sm_indexes nodes; /* the others, whose properties may be read; none if there is nothing to focus */
    uint32_t span;    /* of each one's range; 0 until focusing pays */
    uint32_t slice;   /* roots in the next one */
    uint64_t made;    /* combinations so far */
} sm_focus;

sm_rc sm_focus_init(sm_focus *focus, sm_arena *arena, const sm_matching *matching, const sm_join_plan *plan);

/* Calls `join` with narrowed `ranges`, which are by node, so that each match lies in one call. Outside any
 * parallel task. */
sm_rc sm_focus_run(sm_focus *focus, sm_vertex_range *ranges, sm_rc (*join)(void *context), void *context);

/* Whether the scan would test the edges by properties of their ends that do not fit. It cannot be focused. */
sm_rc sm_focus_is_needed_for_scan(const sm_matching *matching, const sm_candidates *candidates, bool *out);

#endif
