/* sm_walks: counts the walks from one source to every vertex, a hop at a time, without listing them. A count
 * that would pass UINT64_MAX stays there. One worker's; start with zeros. */
#ifndef SM_WALKS_H
#define SM_WALKS_H

#include "join/expand/hops.h"
#include "join/expand/vertex_set.h"

#define SM_WALKS_VERTEX_BYTES (2 * sizeof(uint64_t) + 1)

typedef struct {
    sm_vertex_set vertices;
    uint64_t *counts; /* by vertex; only those of the members mean anything */
} sm_walk_ends;

typedef struct {
    sm_walk_ends ends, next; /* of the walks of exactly `hops` edges */
    uint32_t hops;
    bool is_exhausted; /* there are none */
} sm_walks;

sm_rc sm_walks_start(sm_walks *walks, sm_job *job, uint32_t vertex_count, sm_vertex source);
sm_rc sm_walks_advance(sm_walks *walks, sm_job *job, sm_hops *hops);
void sm_walks_release(sm_walks *walks);

#endif
