/* sm_trails: lists the paths from a vertex one at a time, depth first, on a stack of its own. Its memory
 * grows with the length of one path, and not with the degrees along it. One worker's; start with zeros. */
#ifndef SM_TRAILS_H
#define SM_TRAILS_H

#include "join/expand/ball.h"

typedef struct {
    sm_job *job;
    sm_hops *hops;     /* with edges */
    sm_claims *claims; /* a path's edges are claimed while it is current; NULL: edges may repeat */
    sm_vertex from;
    sm_vertex target;     /* SM_NONE: any */
    uint32_t least, most; /* lengths */
    /* Or NULL. Distances to the target, which cut the paths that cannot arrive within `most` hops, and what
     * is known of the other vertices: that they are at least this far, or with SM_NONE that they are of no
     * use. */
    const sm_ball *guide;
    uint32_t beyond_guide;
    bool lists_prefixes; /* it lists the first `least` hops of such paths instead */
} sm_trail_query;

typedef struct sm_trail_frame sm_trail_frame;

typedef struct {
    sm_trail_query query;
    sm_value *items; /* the current path: node, edge, node, ... */
    uint32_t length;
    bool was_cut; /* `most` kept it from going on somewhere */
    enum { TRAILS_FRESH, TRAILS_RUNNING, TRAILS_OVER } state;
    size_t item_capacity, frame_capacity;
    sm_trail_frame *frames;
    sm_entries saved; /* looked-up lists of the vertices on the path */
    size_t saved_capacity[2];
    uint32_t first_saved; /* the frames below this one have lost their lists */
    uint32_t steps;
} sm_trails;

sm_rc sm_trails_start(sm_trails *trails, const sm_trail_query *query);
sm_rc sm_trails_next(sm_trails *trails, bool *is_found);
/* Gives up the current path's claims. Call it after every start. */
void sm_trails_stop(sm_trails *trails);
void sm_trails_release(sm_trails *trails);

static inline sm_vertex sm_trails_end(const sm_trails *trails) {
    return trails->items[2 * (size_t)trails->length].node;
}

#endif
