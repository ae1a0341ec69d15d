/* Chooses the order in which the join binds the pattern's nodes. Each relationship is read from its earlier
 * end, so the nodes with a later neighbour are the roots of the stars: a connected vertex cover. */
#ifndef SM_ORDER_H
#define SM_ORDER_H

#include "star/estimate.h"

typedef struct {
    uint32_t *nodes;  /* by level */
    uint32_t *levels; /* by node */
    double *rows;     /* by level: the estimated number of partial matches */
    uint32_t tail;    /* the nodes from this level on can be counted, not bound */
    /* The last node lies between the one before it and the node at `wedge_level`. Wedges from the latter,
     * which changes less often, count it for all choices of the former at once. SM_NONE: no such thing. */
    uint32_t wedge_level;
    double lookups; /* the estimated number of neighbour lists that the join reads */
    double cost;    /* in units of handling one entry of a list */
} sm_order;

typedef struct {
    double lookup_cost; /* of fetching one list */
    bool counts, counts_wedges;
} sm_order_options;

sm_rc sm_order_choose(sm_arena *arena, const sm_estimates *estimates, sm_order_options options,
                      sm_order *out);

#endif
