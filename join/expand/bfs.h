/* sm_bfs: breadth-first search from one source, with each frontier in vertex order, so that the store is read
 * forwards. For the first `exact_hops` hops it forgets where it has been, and so follows walks of exactly
 * that length; from then on a frontier holds only vertices that are new. One worker's; start with zeros. */
#ifndef SM_BFS_H
#define SM_BFS_H

#include "join/expand/hops.h"
#include "join/expand/vertex_set.h"

typedef struct {
    sm_vertex_set frontier, next;
    sm_vertex_set reached; /* the frontiers from hop `exact_hops` on */
    sm_arrivals arrivals;
    uint32_t hops, exact_hops;
    bool is_exhausted; /* the frontier is empty */
} sm_bfs;

sm_rc sm_bfs_start(sm_bfs *bfs, sm_job *job, uint32_t vertex_count, sm_vertex source, uint32_t exact_hops);
sm_rc sm_bfs_advance(sm_bfs *bfs, sm_job *job, sm_hops *hops);
void sm_bfs_release(sm_bfs *bfs);

#endif
