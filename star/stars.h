/* A pattern cut into stars. Each relationship is a link from its earlier end, the root, to a leaf. Links that
 * select the same entries from the same lists form one class, within a star and across stars, and are matched
 * once. A SuperRow is a root with its sorted set of leaves for each class of its star. */
#ifndef SM_STARS_H
#define SM_STARS_H

#include "star/order.h"

/* How a leaf's vertex relates to the root's. */
typedef enum { LEAF_ANY, LEAF_BELOW, LEAF_ABOVE, LEAF_NOT_ABOVE, LEAF_NOT_BELOW, LEAF_IS_ROOT } sm_leaf_bound;

static inline bool sm_bound_is_strict(sm_leaf_bound bound) {
    return bound == LEAF_BELOW || bound == LEAF_ABOVE;
}
static inline bool sm_bound_allows_tie(sm_leaf_bound bound) {
    return bound >= LEAF_NOT_ABOVE;
}
static inline sm_vertex_range sm_bound_range(sm_leaf_bound bound, sm_vertex root) {
    bool has_floor = bound == LEAF_ABOVE || bound >= LEAF_NOT_BELOW;
    bool has_ceiling = bound == LEAF_BELOW || bound == LEAF_NOT_ABOVE || bound == LEAF_IS_ROOT;
    return (sm_vertex_range){has_floor ? root + (bound == LEAF_ABOVE) : 0,
                             has_ceiling ? root + (bound != LEAF_BELOW) : SM_NONE};
}

#define SM_MOST_PAYLOADS 8
#define SM_PAYLOAD_EDGE SM_NONE              /* in place of a key: the edge's id, with SM_EDGE_INCOMING */
#define SM_EDGE_INCOMING ((uint64_t)1 << 63) /* the root is the edge's target */

static inline sm_value sm_edge_from_payload(uint64_t word, sm_vertex root, sm_vertex leaf) {
    return sm_relationship(word & ~SM_EDGE_INCOMING, word & SM_EDGE_INCOMING ? leaf : root);
}

typedef struct {
    uint32_t rel, root, leaf; /* of its first link, in whose terms the tests are run */
    bool directions[2];
    sm_leaf_bound bound;
    sm_indexes tests;
    sm_indexes payloads; /* words that go with each entry: keys of properties, or SM_PAYLOAD_EDGE */
    bool may_repeat;     /* a set can hold a vertex several times, once for each edge */
    bool merges_repeats; /* it would, but the number of edges does not matter */
    bool is_unordered;   /* the lists of its streams need not be merged */
} sm_leaf_class;

typedef struct {
    uint32_t root, leaf;
    uint32_t leaf_class; /* SM_NONE for a variable-length relationship */
} sm_link;

typedef enum {
    PLACE_CANDIDATES,
    PLACE_SCAN,
    PLACE_HOPS,       /* wherever the steps of its variable-length relationship are read */
    PLACE_JOIN_WORDS, /* in the join, comparing two payloads */
    PLACE_JOIN,
    PLACE_LAST, /* on whole matches only */
} sm_test_place;

typedef struct {
    sm_link *links; /* by relationship */
    uint32_t class_count;
    sm_leaf_class *classes;
    sm_test_place *places; /* by test */
} sm_stars;

typedef struct {
    const sm_catalog *catalog;
    const sm_pattern *pattern;
    const sm_facts *facts;
    const sm_candidates *candidates;
    const sm_order *order;
    const uint8_t *bounds;   /* an sm_leaf_bound for each pair of an earlier and a later node */
    const bool *needed_rels; /* by relationship: its edge is reported */
    sm_test_place
        expressions;    /* the earliest place for an expression: PLACE_SCAN, PLACE_JOIN or PLACE_LAST */
    bool compares_late; /* the join compares the properties of nodes, not the scan */
} sm_star_request;

sm_rc sm_stars_decompose(sm_arena *arena, const sm_star_request *request, sm_stars *out);

/* The kind of a property that every edge of the relationship's types has as a number of that one kind, or
 * VALUE_NULL. */
sm_value_kind sm_payload_kind(const sm_catalog *catalog, const sm_pattern_rel *rel, uint32_t key);

/* Sums over the streams that a class reads. */
typedef struct {
    uint64_t entries, longest;
    sm_vertex_range roots;
} sm_class_size;
sm_class_size sm_class_measure(const sm_catalog *catalog, const sm_pattern *pattern,
                               const sm_leaf_class *class);

#endif
