/* sm_pattern: the graph to look for, with its names resolved and its WHERE cut into tests. Read-only. */
#ifndef SM_PATTERN_H
#define SM_PATTERN_H

#include "star/stripe.h"
#include "storage/store/catalog.h"

#define SM_MOST_PATTERN_NODES 256
#define SM_MOST_PATTERN_RELS 1024

typedef struct {
    uint32_t count;
    uint32_t *items;
} sm_indexes;

static inline bool sm_indexes_have(sm_indexes indexes, uint32_t item) {
    for (uint32_t i = 0; i < indexes.count; i++)
        if (indexes.items[i] == item) return true;
    return false;
}
/* Appends, unless the item is there already. Start with zeros. */
sm_rc sm_indexes_add(sm_arena *arena, sm_indexes *indexes, uint32_t item);
bool sm_indexes_match(sm_indexes a, sm_indexes b); /* as sets */
bool sm_indexes_overlap(sm_indexes a, sm_indexes b);

typedef struct {
    const char *name;
    sm_indexes labels;
    bool is_seeded;    /* each input row lists the vertices that it may bind */
    bool is_needed;    /* the consumer reads it; what is not needed is only counted */
    size_t seed_count; /* 0 unless it is known beforehand */
} sm_pattern_node;

typedef enum { PATHS_ALL, PATHS_ONE_SHORTEST, PATHS_ALL_SHORTEST } sm_path_choice;

/* What the consumer reads of a path. */
typedef enum { USE_NOTHING, USE_LEAST_LENGTH, USE_LENGTH, USE_EDGES } sm_path_use;

typedef struct {
    const char *name;
    uint32_t from, to;
    bool is_directed;
    sm_indexes types; /* those that have edges */
    uint32_t scope;   /* relationships of one scope bind different edges; SM_NONE: no such rule */
    bool is_needed;
    bool is_variable;               /* it binds a path, and the rest applies */
    uint32_t least_hops, most_hops; /* SM_NONE: no upper bound */
    sm_path_choice choice;
    sm_path_use use;
    sm_indexes hop_tests; /* every edge of the path passes these */
} sm_pattern_rel;

typedef enum { TERM_VALUE, TERM_NODE, TERM_REL } sm_term_kind;

/* One of the input's values, or a property of a node or relationship of the pattern. */
typedef struct {
    sm_term_kind kind;
    uint32_t index;
    uint32_t key;    /* SM_NONE if the graph lacks it */
    uint32_t column; /* of a node property */
} sm_term;

typedef enum {
    TEST_COMPARE,    /* `left` against `right` */
    TEST_LABEL,      /* nodes[0] has the label `subject` */
    TEST_GIVEN_EDGE, /* rels[0] is the input's value `subject` */
    TEST_SHARE,      /* nodes[0] is in `share` */
    TEST_EXPRESSION, /* the host decides, by its expression `subject` */
} sm_test_kind;

typedef struct {
    sm_test_kind kind;
    const char *text;
    sm_indexes nodes, rels; /* what it reads */
    bool varies;            /* it can change from one input row to the next */
    bool is_hop_test;       /* it is for each edge of rels[0], not for the path */
    uint32_t shape;         /* equal for tests of a single element that differ only in the element */
    uint32_t subject;
    sm_comparison comparison;
    bool is_negated; /* it holds if the comparison is false, which with NaN is not the opposite comparison */
    sm_term left, right;
    /* An expression that only asks for an edge of these types from node `left` to node `right`, or with
     * `is_negated` for none, which the join can answer without the host. */
    bool is_probe, is_directed;
    sm_indexes types;
    const sm_stripe *share;
} sm_test;

static inline bool sm_probes_are_alike(const sm_test *a, const sm_test *b) {
    return a->is_probe && b->is_probe && a->is_directed == b->is_directed &&
           sm_indexes_match(a->types, b->types);
}

/* Whether the test depends on one element alone, and so can filter its candidates once and for all. */
static inline bool sm_test_is_filter(const sm_test *test) {
    return !test->varies && test->nodes.count + test->rels.count == 1;
}

/* Whether it reads the properties of two nodes, and no relationship. */
static inline bool sm_test_compares_nodes(const sm_test *test) {
    return test->nodes.count == 2 && !test->rels.count && !test->is_probe;
}

typedef struct {
    uint32_t node_count, rel_count, test_count;
    sm_pattern_node *nodes;
    sm_pattern_rel *rels;
    sm_test *tests;
    bool *must_differ; /* node_count squared, symmetric: the two nodes bind different vertices */
    bool *may_share; /* NULL, or rel_count squared: these two of one scope may bind the same edge after all */
    bool is_impossible;   /* it names a label that the graph lacks, for instance */
    bool ignores_repeats; /* one match for each binding of the needed elements is enough */
    bool once_per_nodes;  /* exactly one match for each binding of the nodes; see
                             sm_facts.allows_once_per_nodes */
} sm_pattern;

static inline size_t sm_node_pair(const sm_pattern *pattern, uint32_t a, uint32_t b) {
    return (size_t)a * pattern->node_count + b;
}
static inline uint32_t sm_other_end(const sm_pattern_rel *rel, uint32_t node) {
    return rel->from == node ? rel->to : rel->from;
}

static inline uint64_t sm_rel_edges(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    uint64_t edges = 0;
    for (uint32_t i = 0; i < rel->types.count; i++) edges += catalog->types[rel->types.items[i]].edges;
    return edges;
}

/* Whether both could take an edge that only one of them may. */
static inline bool sm_rels_compete(const sm_pattern_rel *x, const sm_pattern_rel *y) {
    return x->scope != SM_NONE && x->scope == y->scope && sm_indexes_overlap(x->types, y->types);
}

static inline bool sm_rels_must_differ(const sm_pattern *pattern, uint32_t r, uint32_t s) {
    return r != s && sm_rels_compete(&pattern->rels[r], &pattern->rels[s]) &&
           !(pattern->may_share && pattern->may_share[r * pattern->rel_count + s]);
}

/* Whether the edges that a variable-length relationship may use depend on the input row. */
static inline bool sm_hops_vary(const sm_pattern *pattern, uint32_t rel) {
    for (uint32_t i = 0; i < pattern->rels[rel].hop_tests.count; i++)
        if (pattern->tests[pattern->rels[rel].hop_tests.items[i]].varies) return true;
    return false;
}

/* Whether the test reads nothing but a fixed relationship and its ends, and more than one node. */
bool sm_is_edge_constraint(const sm_pattern *pattern, const sm_test *test, uint32_t rel);

/* A match, or the part of one that is bound so far. A variable-length relationship has a path, which has no
 * items if only its length is used. */
typedef struct {
    sm_vertex *nodes;
    sm_value *rels;
    const sm_value *values; /* the input's */
    bool *is_reversed;      /* by relationship: its path starts at `to` */
} sm_binding;

static inline bool sm_range_is_empty(sm_vertex_range range) {
    return range.first >= range.end;
}
static inline uint32_t sm_range_size(sm_vertex_range range) {
    return sm_range_is_empty(range) ? 0 : range.end - range.first;
}
static inline sm_vertex_range sm_range_overlap(sm_vertex_range a, sm_vertex_range b) {
    return (sm_vertex_range){SM_MAX(a.first, b.first), SM_MIN(a.end, b.end)};
}
static inline sm_vertex_range sm_range_hull(sm_vertex_range a, sm_vertex_range b) {
    if (sm_range_is_empty(a)) return b;
    if (sm_range_is_empty(b)) return a;
    return (sm_vertex_range){SM_MIN(a.first, b.first), SM_MAX(a.end, b.end)};
}

#endif
