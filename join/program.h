/* sm_program: a plan as a list of steps. NODE and EDGE steps are nested loops, each running the steps after
 * it once per binding. The others prepare sorted sets, each as early as its inputs allow, so that a set is
 * kept for as long as they do not change; equal sets are made once. */
#ifndef SM_PROGRAM_H
#define SM_PROGRAM_H

#include "join/plan.h"

typedef enum {
    STEP_NODE,
    STEP_ROW,
    STEP_MEET,
    STEP_TEST,
    STEP_EDGE,
    STEP_BFS,    /* the vertices that a variable-length relationship reaches, as a set in pieces */
    STEP_COLUMN, /* the same from its matrix, as bits, ANDed with those of the set `narrowed` */
    STEP_SIEVE,  /* a MEET of a list, `left`, with bits */
    STEP_WALK,   /* a loop over the paths from the root, with each end as a set of one */
    STEP_SEARCH, /* a loop over the paths between the bound ends */
    STEP_PROBE,
    STEP_WEDGES, /* counts the nodes of the two NODE steps after it; the ROW after those joins them */
    STEP_EMIT,
} sm_join_step_kind;

/* Keeps the vertices that lie so to that of `node`. */
typedef struct {
    uint32_t node; /* SM_NONE: no limit */
    sm_leaf_bound bound;
} sm_limit;

/* Compares two payloads of bound edges. */
typedef struct {
    const sm_test *test;
    uint32_t left, right; /* relationship * SM_MOST_PAYLOADS + payload */
    unsigned outcomes;
    bool is_float;
} sm_word_test;

/* Binds a node to each vertex of a set. */
typedef struct {
    uint32_t node;
    uint32_t set;  /* SM_NONE: to each of its candidates */
    bool has_bits; /* the set is a COLUMN's */
    sm_limit limit;
    sm_indexes apart;   /* nodes that it must differ from */
    sm_indexes clashes; /* those by ends that it completes */
    uint32_t next_row;  /* the set of its first ROW, to prefetch; or SM_NONE */
    bool may_repeat;
    /* A ROW and a MEET of it come next, and most vertices end there, so the loop runs them itself. With
     * `sums_meets` nothing is left after them but to add up the sizes. With `sums_plain_meets` that holds
     * wherever the sets have no parallel edges and, if it `minds_coincidence`, no vertex comes twice. */
    bool closes, sums_meets, sums_plain_meets, minds_coincidence;
    /* A node at the end is counted, not bound: it takes the vertex SM_NONE, once, with the set's size as
     * weight. Only the vertices of `specials`, with which coinciding matters, are bound one by one. */
    bool is_counted, has_size_only;
    sm_indexes specials;
    sm_indexes own_clashes; /* if one of these is live whatever the vertex, nothing is counted */
    /* Counted twins draw from one set without replacement, so those before it have taken some. */
    uint32_t twin_count, taken_by_twins;
} sm_node_step;

/* Fetches the set of a class for a bound root. A long one comes in pieces, and then this is a loop too: each
 * relationship binds one entry, so the matches of the pieces add up. */
typedef struct {
    uint32_t root, leaf_class, set;
    uint32_t least;  /* entries that it takes for a match */
    bool may_be_cut; /* by pieces or windows; such a set serves one relationship only */
} sm_row_step;

/* Intersects two sets. */
typedef struct {
    uint32_t left, right, set;
    sm_limit limit;
    bool may_mark; /* the left set outlasts a loop */
    bool size_only;
    uint32_t node; /* of a SIEVE */
} sm_meet_step;

/* Binds a relationship to each entry of its leaf in a ROW's set. If nothing can tell those edges apart, it
 * multiplies the weight by their number instead. */
typedef struct {
    uint32_t rel, root, leaf, set;
    uint32_t payload_count;
    uint32_t id_payload; /* or SM_NONE */
    bool is_listed;      /* its edge is needed or tested */
    sm_indexes clashes;  /* all of its clashes that take edge ids */
    sm_indexes rivals;   /* those of them whose other relationship is bound earlier */
    bool binds_value;    /* more than its payloads are read */
    bool claims;         /* it competes with a path */
    uint32_t word_test_count;
    sm_word_test *word_tests;
} sm_edge_step;

/* A test that is a probe. If it follows its leaf's counted NODE, that step applies it to the count. */
typedef struct {
    uint32_t test, root, leaf;
} sm_probe_step;

/* The steps of a variable-length relationship. */
typedef struct {
    uint32_t rel, root, leaf;
    uint32_t set, narrowed;
    bool by_distance; /* a BFS or COLUMN binds the length too, and so holds the leaves at one distance */
    sm_path_search search;
    sm_indexes tests; /* for FIND_SHORTEST */
} sm_path_step;

typedef struct {
    sm_join_step_kind kind;
    bool reports; /* it binds the last needed element: the weight gathered under each binding is a row */
    bool settles; /* it may stop at the first match */
    union {
        sm_node_step node;
        sm_row_step row;
        sm_meet_step meet;
        const sm_test *test;
        sm_edge_step edge;
        sm_path_step path;
        sm_probe_step probe;
        sm_limit wedge_limit; /* on the far node, as far as it is known at the apex */
    };
} sm_join_step;

typedef struct {
    const sm_join_plan *plan;
    uint32_t step_count;
    sm_join_step *steps;
    uint32_t set_count;      /* set n is the seeds of node n */
    bool starts_with_search; /* a BFS or WALK comes before the second node */
    uint32_t wedge_set;      /* the middle's, or SM_NONE */
    /* The ROW of the first node from which the second takes its vertices, and the second's first ROW. */
    uint32_t scouting_set, scouted_set; /* the latter is SM_NONE if there are no such */
    bool branches_twice;                /* more sets are fetched or searched for after that node */
} sm_program;

bool sm_step_binds_needed(const sm_join_plan *plan, const sm_join_step *step);

/* `may_be_cut` is by class. */
sm_rc sm_program_compile(sm_arena *arena, const sm_join_plan *plan, const bool *may_be_cut, sm_program *out);

#endif
