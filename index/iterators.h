/* The two iterators of the vertex-centric model. Each is for one thread at a time. */
#ifndef SM_ITERATORS_H
#define SM_ITERATORS_H

#include "storage/store/store.h"

typedef struct sm_vertex_scan sm_vertex_scan;
typedef struct sm_neighbour_scan sm_neighbour_scan;

/* The vertices with a label (SM_NONE: all), ascending. `next` gives SM_NONE after the last. */
sm_rc sm_vertex_scan_open(sm_job *job, sm_store *store, uint32_t label, sm_vertex_scan **out);
sm_rc sm_vertex_scan_next(sm_vertex_scan *scan, sm_vertex *out);
void sm_vertex_scan_close(sm_vertex_scan *scan);

/* A vertex's edges of one type (SM_NONE: each type in turn) whose other end has a label (SM_NONE: any),
 * ascending by neighbour. The label's range cuts the sorted list: that is the local label index.
 * `next` gives the neighbour SM_NONE after the last; `edge` may be NULL, which saves reading edge ids. */
sm_rc sm_neighbour_scan_open(sm_job *job, sm_store *store, sm_vertex vertex, uint32_t type,
                             sm_direction direction, uint32_t label, sm_neighbour_scan **out);
sm_rc sm_neighbour_scan_next(sm_neighbour_scan *scan, sm_vertex *neighbour, sm_edge *edge);
void sm_neighbour_scan_close(sm_neighbour_scan *scan);

#endif
