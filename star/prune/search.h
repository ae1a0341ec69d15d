/* sm_searcher: one worker's search for one way to bind a route, given its anchors.
 * A dead end tells which earlier levels are to blame, and the search jumps back over the others. If none is
 * to blame but the root, the vertex is remembered, so that the root's token passes through it once. */
#ifndef SM_PRUNE_SEARCH_H
#define SM_PRUNE_SEARCH_H

#include "star/prune/route.h"
#include "star/prune/state.h"

#define SM_FETCHED_ENTRIES 1024 /* from the store, the search sees only so much of a list */
#define SM_FETCH_STEPS 256

typedef enum { TRY_FAILED, TRY_FOUND, TRY_ABANDONED } sm_try_outcome;

/* Set the fields up to `fetched`, and zero the rest. */
typedef struct {
    _Alignas(SM_CACHE_LINE) const sm_pruner *pruner;
    sm_prune_lane *lane;
    const sm_route *route;
    sm_slice *rows;      /* by link */
    uint64_t *marks;     /* a zeroed bitmap of vertices; may be NULL */
    uint64_t *dead_ends; /* zeroed */
    uint32_t dead_end_bits;
    sm_vertex *fetched; /* unless the lists are resident: room for each link, with SM_SLACK */

    uint64_t steps;              /* so far */
    uint64_t most_steps;         /* at which it abandons the search */
    const _Atomic bool *is_over; /* another worker has made it pointless; may be NULL */
    sm_rc rc;                    /* the failure that abandoned it */
    uint64_t next_check;
    uint32_t root_number;
    bool is_marked;
    sm_vertex bound[SM_MOST_PATTERN_NODES]; /* by level */
} sm_searcher;

/* Every root that is entered is left again. */
void sm_searcher_enter(sm_searcher *searcher, sm_vertex root);
void sm_searcher_leave(sm_searcher *searcher);

/* Tries the root, or with `second` other than SM_NONE the root and that neighbour. If it finds a match,
 * that is in `bound`. `*is_hopeless` is set if it fails for a reason that would fail any root. */
sm_try_outcome sm_searcher_try(sm_searcher *searcher, sm_vertex second, bool *is_hopeless);

#endif
