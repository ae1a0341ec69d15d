/* sm_route: an order in which a search binds some of the pattern's nodes, with all the relationships and
 * tests among them. It starts at its anchors: one node, or the two ends of an arc. */
#ifndef SM_ROUTE_H
#define SM_ROUTE_H

#include "star/prune/model.h"

/* Of nodes or of levels. */
typedef struct {
    uint64_t words[SM_MOST_PATTERN_NODES / 64];
} sm_small_set;

typedef struct {
    uint32_t level,
        list; /* the vertex is in this list of the one at that level, which is its own for a loop */
} sm_route_link;

typedef struct {
    uint32_t node;
    uint32_t first_link, link_count;
    sm_indexes apart;   /* earlier levels that have to be compared with it */
    sm_indexes tests;   /* those that it completes */
    uint32_t twin;      /* an earlier level that could change places with it, and so binds less; or SM_NONE */
    uint32_t next_list; /* a list of its vertex that the next level reads, or SM_NONE */
    sm_small_set parents; /* the levels that its links, tests and twin read */
} sm_route_step;

typedef struct {
    uint32_t step_count, link_count;
    sm_route_step *steps;
    sm_route_link *links;
    uint32_t *levels;     /* by node; SM_NONE for one that is left out */
    uint32_t marked_list; /* of level 0, in which later vertices are looked up; or SM_NONE */
} sm_route;

typedef struct {
    sm_small_set nodes;
    uint32_t anchors[2];   /* the second may be SM_NONE */
    const uint64_t *sizes; /* by node: the vertices that may play it */
} sm_route_request;

sm_rc sm_route_make(sm_arena *arena, const sm_prune_model *model, const sm_route_request *request,
                    sm_route *out);

/* A cycle, or a path whose ends must differ, with the nodes from which it is checked. */
typedef struct {
    sm_small_set nodes, sources;
    uint32_t size;
    double cost;
    uint64_t signature; /* of its nodes' leaders: equal for parts that a symmetry exchanges */
} sm_pattern_part;

#define SM_MOST_PATTERN_PARTS 64

/* Fills `out` with the cheapest parts, in order, and returns how many. */
uint32_t sm_find_pattern_parts(const sm_prune_model *model, const uint64_t *sizes, sm_pattern_part *out);

#endif
