/* Plain models of a graph, a query and a result, for checking the engine by brute force. Nothing here uses
 * the engine's code. */
#ifndef MATCHER_MODEL_H
#define MATCHER_MODEL_H

#include <stdio.h>

#include "tests/support/fixture.h"

#define LABEL_NAMES "ABCZ" /* no graph has the last label, or the last type */
#define TYPE_NAMES "RSTZ"
#define UNBOUND (-1)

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

typedef struct {
    unsigned labels; /* a bit for each of LABEL_NAMES */
    datum id, n;
    int degree;
    int *incident; /* its edges in either direction; a loop once */
} graph_node;

/* The property k is the edge's index. */
typedef struct {
    int from, to, type;
    datum w;
} graph_edge;

typedef enum { GRAPH_TINY, GRAPH_HUBS, GRAPH_LARGE } graph_size;

typedef struct {
    int node_count, edge_count, type_count;
    graph_node *nodes;
    graph_edge *edges;
} graph;

graph random_graph(sm_random *random, graph_size size);
void free_graph(graph *g);
datum random_datum(sm_random *random, bool mixed);
/* A column of a CSV file has one type, so there is a file for each kind that n or w may have. */
void write_node_file(FILE *file, const graph *g, datum_kind kind);
void write_edge_file(FILE *file, const graph *g, datum_kind kind);

/* ---- Queries. Node variable i is spelled v<i>, and relationship variable i is r<i>. ---- */

#define MOST_NODES 8
#define MOST_RELATIONSHIPS 16
#define MOST_CLAUSES 3
#define MOST_CONDITIONS 160
#define MOST_KEYS 8

typedef enum { TERM_CONSTANT, TERM_ID, TERM_N, TERM_K, TERM_W } term_kind;

typedef struct {
    term_kind kind;
    int variable; /* a node for id and n, a relationship for k and w */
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
    TEST_NOT, /* of condition a */
    TEST_AND, /* of conditions a and b */
    TEST_OR,
    TEST_XOR,
} test_kind;

typedef struct {
    test_kind kind;
    term terms[3];
    int a, b;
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
} relationship_pattern;

typedef enum { MODE_DEFAULT, MODE_REPEATABLE, MODE_DIFFERENT_NODES } match_mode;
typedef enum { WITH_NONE, WITH_PLAIN, WITH_DISTINCT } with_kind;

/* MATCH ... [WHERE ...] [WITH ...] */
typedef struct {
    match_mode mode;
    node_pattern nodes[MOST_NODES]; /* by variable */
    int relationship_count;
    relationship_pattern relationships[MOST_RELATIONSHIPS];
    int where; /* a condition, or UNBOUND */
    with_kind with;
    unsigned kept_nodes, kept_relationships; /* by the WITH, a bit for each variable */
} clause;

typedef enum { FOLD_NONE, FOLD_DISTINCT, FOLD_ROWS, FOLD_COUNT, FOLD_COUNT_DISTINCT, FOLD_SUM } fold_kind;

/* It returns its keys, and from FOLD_ROWS on an aggregate of `folded` too. */
typedef struct {
    int clause_count, condition_count, key_count;
    clause clauses[MOST_CLAUSES];
    condition conditions[MOST_CONDITIONS];
    term keys[MOST_KEYS];
    fold_kind fold;
    term folded;
} query;

void random_query(sm_random *random, const graph *g, query *out);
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
