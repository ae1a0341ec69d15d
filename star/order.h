/* Chooses the order in which the join binds the pattern's nodes. Each relationship is read from its earlier
 * end, so the nodes with a later neighbour are the roots of the stars: a connected vertex cover. */
#ifndef SM_ORDER_H
#define SM_ORDER_H

#include "star/candidates.h"

typedef struct {
    uint32_t *nodes;  /* by level */
    uint32_t *levels; /* by node */
    double *rows;     /* by level: the estimated number of partial matches */
    double lookups;   /* the estimated number of neighbour lists that the join reads */
} sm_order;

/* How many walks a variable-length relationship is expected to have from one vertex. */
double sm_estimate_walks(const sm_catalog *catalog, const sm_pattern_rel *rel);

/* `lookup_cost` is the price of fetching one list, in units of handling one of its entries. */
sm_rc sm_order_choose(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern,
                      const sm_facts *facts, const sm_candidates *candidates, double lookup_cost,
                      sm_order *out);

#endif
