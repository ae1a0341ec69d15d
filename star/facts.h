/* What follows from a pattern and the catalog alone. Above all, Cypher's rule that no edge is bound twice is
 * reduced to the cheapest checks that enforce it on this graph. */
#ifndef SM_FACTS_H
#define SM_FACTS_H

#include "star/pattern.h"

/* One way for two relationships to lie on the same vertices: a[0] = b[0] and a[1] = b[1]. */
typedef struct {
    uint32_t a[2], b[2];
} sm_overlay;

/* Two relationships that could bind the same edge, but must not. */
typedef struct {
    uint32_t rels[2];
    uint32_t overlay_count;
    sm_overlay overlays[2];
    bool by_ends; /* two vertices have at most one such edge, so an overlay is enough to refuse the match */
} sm_clash;

typedef enum {
    MAY_COINCIDE,
    KEEP_APART,   /* the join has to check it */
    ALWAYS_APART, /* the graph offers no match in which they coincide */
} sm_apartness;

/* What has to be searched for between the bound ends of a variable-length relationship. */
typedef enum {
    FIND_NOTHING,  /* a walk is proof enough of a path */
    FIND_IF_NEAR,  /* so it is for ends no nearer than the lower bound, whose shortest walk repeats no edge */
    FIND_ONE,      /* one path, of the least length if that is used */
    FIND_ALL,      /* every path */
    FIND_SHORTEST, /* the shortest paths that pass the tests on them */
} sm_path_search;

typedef struct {
    bool by_reach; /* its ends are paired by walks, once each, ahead of any search */
    sm_path_search search;
    bool may_count; /* its paths are all the walks, and only their ends and lengths are seen */
} sm_path_method;

typedef struct {
    bool is_impossible;
    sm_vertex_range *label_ranges; /* by node: what its labels allow */
    sm_vertex_range *domains;      /* by node: what its labels and relationships allow */
    uint32_t *node_filters;        /* by node: the first node with the same labels and filters */
    uint32_t *rel_filters;         /* by relationship: the first with the same types and filters */
    bool *may_repeat;              /* by relationship: a pair of vertices can have several edges that fit */
    uint8_t *apartness;            /* by pair of nodes */
    uint32_t clash_count;
    sm_clash *clashes;     /* between fixed relationships */
    bool *shares_edges;    /* by relationship: it and another, one of them of variable length, could take one
                              edge */
    sm_path_method *paths; /* by relationship */
    bool allows_once_per_nodes; /* no step has to tell one edge or path from another */
} sm_facts;

sm_rc sm_facts_derive(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern, sm_facts *out);

/* The last part of deriving them. */
sm_rc sm_facts_choose_path_methods(sm_arena *arena, const sm_pattern *pattern, sm_facts *facts);

bool sm_clash_touches(const sm_pattern *pattern, const sm_clash *clash, uint32_t node);
/* Whether the choice of one can rule out a choice of the other, other than by an edge between them or a test.
 */
bool sm_nodes_interfere(const sm_pattern *pattern, const sm_facts *facts, uint32_t a, uint32_t b);

static inline bool sm_clash_is_live(const sm_clash *clash, const sm_vertex *nodes) {
    for (uint32_t i = 0; i < clash->overlay_count; i++) {
        const sm_overlay *overlay = &clash->overlays[i];
        if (nodes[overlay->a[0]] == nodes[overlay->b[0]] && nodes[overlay->a[1]] == nodes[overlay->b[1]])
            return true;
    }
    return false;
}

#endif
