/* Plain models of a graph, a query and a result, for checking the engine by brute force. Nothing here uses
 * the engine's code. */
#ifndef MATCHER_MODEL_H
#define MATCHER_MODEL_H

#include <stdio.h>

#include "tests/support/fixture.h"

#define LABEL_NAMES "ABCZ" /* no graph has the last label, or the last type */
#define TYPE_NAMES "RSTZ"
#define UNBOUND (-1)
#define MISSING (-2) /* null, from an OPTIONAL MATCH */

static inline int below(sm_random *random, int bound) {
    return (int)sm_random_below(random, (uint64_t)bound);
}
static inline bool one_in(sm_random *random, int n) {
    return below(random, n) == 0;
}

/* ---- Graphs ---- */

typedef enum { DATUM_INTEGER, DATUM_FLOAT, DATUM_STRING, DATUM_NULL } datum_kind;

/* A string is its whole number in STRING_FORMAT, so that strings and their numbers sort alike. */
#define STRING_FORMAT "s%06d"
typedef struct {
    datum_kind kind;
    double number;
} datum;

/* The property u is the node's index. */
typedef struct {
    unsigned labels; /* a bit for each of LABEL_NAMES */
    int space;       /* ids are unique only within one */
    datum id, n;
    int degree;
    int *incident; /* its edges in either direction; a loop once */
} graph_node;

/* The property k is the edge's index. */
typedef struct {
    int from, to, type;
    datum w;
} graph_edge;

/* A wide graph is sparse enough for long paths, and has more nodes than a bit matrix has lanes. */
typedef enum { GRAPH_TINY, GRAPH_HUBS, GRAPH_WIDE, GRAPH_LARGE } graph_size;

typedef struct {
    int node_count, edge_count, type_count, space_count;
    graph_node *nodes;
    graph_edge *edges;
} graph;

graph random_graph(sm_random *random, graph_size size);
void free_graph(graph *g);
datum random_datum(sm_random *random, bool mixed);
/* A column of a CSV file has one type and one id space, so there is a file for each kind that n or w may
 * have, and each space of the node or of the edge's ends. */
void write_node_file(FILE *file, const graph *g, datum_kind kind, int space);
void write_edge_file(FILE *file, const graph *g, datum_kind kind, int from_space, int to_space);

/* ---- Queries. Node variable i is spelled v<i>, relationship variable i is r<i>, and route variable i is
 * p<i>. A route is a path, or the list that a variable-length relationship binds. ---- */

#define MOST_NODES 10
#define MOST_RELATIONSHIPS 20
#define MOST_ROUTES 8
#define MOST_CLAUSES 3
#define MOST_PREDICATES 2
#define MOST_CONDITIONS 240
#define MOST_KEYS 8
#define NO_BOUND INT32_MAX

/* A digest stands for a sequence of numbers. */
#define DIGEST_BASE 1009
#define DIGEST_MODULUS 999999937

typedef enum {
    TERM_CONSTANT,
    TERM_NODE, /* the node itself; only as a key or the argument of a count */
    TERM_ID,
    TERM_N,
    TERM_K,
    TERM_W,
    TERM_HOP_K, /* of the edge that a quantifier is at */
    TERM_HOP_W,
    TERM_STOP_N,      /* of the node that it is at */
    TERM_LENGTH,      /* of a route */
    TERM_EDGE_DIGEST, /* of the k along a route */
    TERM_NODE_DIGEST, /* of the u along a path */
} term_kind;

typedef struct {
    term_kind kind;
    int variable;
    datum constant;
} term;

typedef enum {
    TEST_EQ,
    TEST_NE,
    TEST_LT,
    TEST_LE,
    TEST_GT,
    TEST_GE,
    TEST_IS_NULL,   /* of terms[0] */
    TEST_IN,        /* terms[0] IN [terms[1], terms[2]] */
    TEST_LABEL,     /* node a has label b */
    TEST_SAME_NODE, /* a = b */
    TEST_OTHER_NODE,
    TEST_OTHER_RELATIONSHIP,
    TEST_PATTERN, /* predicate a has a match */
    TEST_ALL,     /* of the edges of route a pass condition b; of its nodes if `of_nodes` */
    TEST_NONE,
    TEST_ANY,
    TEST_NOT, /* of condition a */
    TEST_AND, /* of conditions a and b */
    TEST_OR,
    TEST_XOR,
} test_kind;

typedef struct {
    test_kind kind;
    term terms[3];
    int a, b;
    bool of_nodes;
} condition;

typedef struct {
    bool present;
    unsigned labels;
    datum id, n; /* written in the pattern, unless null */
} node_pattern;

typedef struct {
    int variable, from, to;
    bool directed;
    unsigned types; /* a bit for each of TYPE_NAMES; 0 is any */
    datum w;        /* written in the pattern, unless null */
    bool variable_length;
    int least, most, list; /* its bounds and its route variable */
    bool backward;         /* it is written from `to`; kept to only where a route shows it */
} relationship_pattern;

typedef enum { PATH_EVERY, PATH_ONE_SHORTEST, PATH_EVERY_SHORTEST } path_kind;

/* A route variable over `count` consecutive relationships of the clause; there is none if that is 0. */
typedef struct {
    int variable, first, count;
    path_kind kind;
} path_pattern;

static inline int written_start(const relationship_pattern *r) {
    return r->backward ? r->to : r->from;
}
static inline int written_end(const relationship_pattern *r) {
    return r->backward ? r->from : r->to;
}

typedef enum { MODE_DEFAULT, MODE_REPEATABLE, MODE_DIFFERENT_NODES } match_mode;
typedef enum { WITH_NONE, WITH_PLAIN, WITH_DISTINCT } with_kind;

/* [OPTIONAL] MATCH ... [WHERE ...] [WITH ...] */
typedef struct {
    bool optional;
    bool counted; /* as a predicate, it is spelled COUNT { ... } > 0 */
    match_mode mode;
    node_pattern nodes[MOST_NODES]; /* by variable */
    int relationship_count;
    relationship_pattern relationships[MOST_RELATIONSHIPS];
    path_pattern path;
    int where; /* a condition, or UNBOUND */
    with_kind with;
    unsigned kept_nodes, kept_relationships, kept_routes; /* by the WITH, a bit for each variable */
} clause;

typedef enum {
    FOLD_NONE,
    FOLD_DISTINCT,
    FOLD_ROWS,
    FOLD_COUNT,
    FOLD_COUNT_DISTINCT,
    FOLD_SUM,
    FOLD_MIN
} fold_kind;

/* It returns its keys, and from FOLD_ROWS on an aggregate of `folded` too. */
typedef struct {
    int clause_count, predicate_count, condition_count, key_count, folded_count;
    clause clauses[MOST_CLAUSES], predicates[MOST_PREDICATES];
    unsigned outer_nodes[MOST_PREDICATES]; /* those that a predicate takes from outside */
    unsigned paths;                        /* the route variables that are not lists */
    condition conditions[MOST_CONDITIONS];
    term keys[MOST_KEYS];
    fold_kind fold;
    term folded[MOST_KEYS]; /* keys and these are at most MOST_KEYS + 1 */
} query;

typedef enum {
    THEME_FIXED,      /* anything over relationships of fixed length */
    THEME_COUNTING,   /* one larger shape, counted in all or by one node */
    THEME_PATHS,      /* relationships of variable length */
    THEME_SUBQUERIES, /* OPTIONAL MATCH and patterns as conditions */
} query_theme;

void random_query(sm_random *random, const graph *g, query_theme theme, query *out);
/* One of the query's spellings in Cypher. The caller frees it. */
char *spell_query(sm_random *random, const query *q);

/* ---- Results ---- */

/* Cells are codes that are equal exactly when DISTINCT takes their values for one. Unused cells are 0. */
typedef struct {
    int64_t cells[MOST_KEYS + 1];
} result_row;

typedef struct {
    size_t count, capacity;
    result_row *rows;
} result;

#define NULL_CODE INT64_MIN
static inline int64_t datum_code(datum value) {
    if (value.kind == DATUM_NULL) return NULL_CODE;
    return value.kind == DATUM_STRING ? -1 - (int64_t)value.number : (int64_t)(2 * value.number);
}

result_row *add_result_row(result *rows);
int compare_result_rows(const void *a, const void *b);
void sort_result(result *rows);

/* The sorted answer. False if the search grew too long; the caller frees `out->rows` either way. */
bool brute_force(const graph *g, const query *q, result *out);

#endif
