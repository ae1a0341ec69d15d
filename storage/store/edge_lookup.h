/* sm_edge_finder: the edges between two given vertices, found without scanning either's list. It may stay
 * open while a transaction changes its store. One thread at a time. */
#ifndef SM_EDGE_LOOKUP_H
#define SM_EDGE_LOOKUP_H

#include "storage/store/adjacency.h"

/* Start with the first two fields. */
typedef struct {
    sm_job *job;
    sm_store *store;
    sm_adjacency_cursor *cursor;
    uint32_t cursor_type;
} sm_edge_finder;

void sm_edge_finder_release(sm_edge_finder *finder);

/* Ends at the first result other than RC_OK. The visitor may use the finder, but not change the store. */
typedef sm_rc (*sm_edge_visitor)(void *context, sm_edge edge);
sm_rc sm_edges_between(sm_edge_finder *finder, uint32_t type, sm_vertex source, sm_vertex target,
                       sm_edge_visitor visit, void *context);

#endif
