/* sm_gatherer: collects, for a window of vertices, the neighbours that are not peeled, over all types and
 * both directions. It reads one stream at a time into a pool of fixed size. One thread at a time. */
#ifndef SM_VEND_GATHER_H
#define SM_VEND_GATHER_H

#include "storage/store/store.h"

#define GATHER_MOST_VERTICES 8192

/* A bit for each vertex below `known`, and a clear one at `known` that stands for all the others. */
typedef struct {
    uint64_t *bits;
    uint32_t known;
} sm_peeled;

typedef struct sm_gatherer sm_gatherer;

/* With its cursor. */
size_t sm_gatherer_bytes(void);
/* Lists of more than `most` neighbours are only counted. Free it with sm_free. */
sm_rc sm_gatherer_create(sm_job *job, sm_store *store, const sm_peeled *peeled, uint32_t most,
                         sm_gatherer **out);

/* RC_STOP if the pool is too small for the window. One vertex always fits. */
sm_rc sm_gather(sm_gatherer *gatherer, sm_vertex_range window);
/* Whether a window of twice the size would probably have fitted. */
bool sm_gatherer_has_room(const sm_gatherer *gatherer);
/* The list strictly ascends, and lasts until the next call. A count above `most` comes without one. */
uint32_t sm_gathered(sm_gatherer *gatherer, sm_vertex vertex, const sm_vertex **out);

#endif
