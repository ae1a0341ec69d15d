/* sm_vexpand: expands 512 sources at a time along a variable-length relationship, one layer per hop.
 * After hop i, bit s of vertex v says that a walk leads from s to v: of exactly i edges up to the
 * relationship's lower bound, and from there on of any length between that bound and i. While few vertices
 * can be reached from the sources, or can still reach a target, a layer has columns only for those, and its
 * hop has a table of only their edges. So the two ends grow towards each other, and only the hops that are
 * left between them run over the whole graph. */
#ifndef SM_VEXPAND_H
#define SM_VEXPAND_H

#include "join/expand/hops.h"
#include "join/expand/layer.h"

typedef struct sm_vexpand sm_vexpand;

typedef struct {
    const sm_matching *matching;
    uint32_t rel;
    bool is_backward; /* the sources are at the relationship's `to` end */
    const sm_ranking *sources, *targets;
    size_t memory;
} sm_vexpand_request;

/* Scans the store for the hops' tables. Outside any parallel task, like the functions below. */
sm_rc sm_vexpand_create(const sm_vexpand_request *request, sm_vexpand **out);
void sm_vexpand_release(sm_vexpand *x);

/* Makes layer 0 for the sources with ranks from `first` on. */
sm_rc sm_vexpand_start(sm_vexpand *x, uint32_t first);
/* Makes the next layer, unless there is none or it could not differ. */
sm_rc sm_vexpand_advance(sm_vexpand *x, bool *has_advanced);

typedef struct {
    const sm_layer *now, *before; /* from the lower bound on, a target without a column has no bits */
    uint32_t hops;
    size_t tile_bytes; /* for reading them */
} sm_vexpand_state;
sm_vexpand_state sm_vexpand_now(const sm_vexpand *x);

#endif
