#include "tests/engine/matcher/model.h"

#define NO_DATUM ((datum){DATUM_NULL, 0})

typedef struct {
    sm_random *random;
    const graph *g;
    query *q;
    clause *c;                               /* the one being made */
    int node_count, relationship_count;      /* variables so far */
    unsigned nodes_seen, relationships_seen; /* those in scope */
    int members[MOST_NODES], member_count;   /* the clause's nodes */
} maker;

static int pick(maker *m, unsigned set) {
    int skip = below(m->random, __builtin_popcount(set));
    while (skip--) set &= set - 1;
    return __builtin_ctz(set);
}

static datum random_id(maker *m) {
    datum id = m->g->nodes[below(m->random, 1 + below(m->random, m->g->node_count))].id;
    if (one_in(m->random, 20)) id.number += m->g->node_count;
    if (id.kind == DATUM_INTEGER && one_in(m->random, 10)) id.kind = DATUM_FLOAT;
    return id;
}

static unsigned random_labels(maker *m) {
    if (one_in(m->random, 100)) return 8;
    if (below(m->random, 3)) return 0;
    return one_in(m->random, 5) ? (unsigned)below(m->random, 8) : 1U << below(m->random, 3);
}

static unsigned random_types(maker *m) {
    if (one_in(m->random, 2)) return 0;
    return one_in(m->random, 5) ? (unsigned)below(m->random, 16) : 1U << below(m->random, m->g->type_count);
}

/* ---- Patterns ---- */

static void join(maker *m, int from, int to) {
    if (m->relationship_count == MOST_RELATIONSHIPS) return;
    m->c->relationships[m->c->relationship_count++] = (relationship_pattern){
        .variable = m->relationship_count++, .from = m->members[from], .to = m->members[to], .w = NO_DATUM};
}

static void join_any(maker *m, int count) {
    for (int i = 0; i < count; i++) {
        int from = below(m->random, m->member_count);
        join(m, from, below(m->random, m->member_count));
    }
}

typedef enum { PATH, STAR, TREE, CYCLE, CLIQUE, BOOK, BIPARTITE, WINDMILL, PIECES, SHAPES } shape;

/* Joins member i to earlier ones. */
static void extend_shape(maker *m, shape kind, int i) {
    if (kind == PATH || kind == CYCLE) join(m, i - 1, i);
    if (kind == STAR || kind == WINDMILL) join(m, 0, i);
    if (kind == WINDMILL && i % 2 == 0) join(m, i - 1, i);
    if (kind == TREE || (kind == PIECES && one_in(m->random, 2))) join(m, below(m->random, i), i);
    for (int j = 0; j < i; j++)
        if (kind == CLIQUE || (j < 2 && (kind == BOOK || (kind == BIPARTITE && i >= 2)))) join(m, j, i);
}

static void add_shape(maker *m) {
    shape kind = (shape)below(m->random, SHAPES);
    for (int i = 1; i < m->member_count; i++) extend_shape(m, kind, i);
    if (kind == CYCLE) join(m, m->member_count - 1, 0);
    if (one_in(m->random, 4)) join_any(m, 1 + below(m->random, 2)); /* chords, loops and doubled edges */
}

static void choose_members(maker *m, int wanted) {
    unsigned unused = m->nodes_seen;
    for (m->member_count = 0; m->member_count < wanted; m->member_count++) {
        bool full = m->node_count == MOST_NODES;
        if (full && !unused) break;
        int node = unused && (full || one_in(m->random, 2)) ? pick(m, unused) : m->node_count++;
        unused &= ~(1U << node);
        m->members[m->member_count] = node;
        m->nodes_seen |= 1U << node;
        m->c->nodes[node] = (node_pattern){.present = true, .id = NO_DATUM, .n = NO_DATUM};
    }
}

/* A uniform pattern keeps the symmetries of its shape. */
static void decorate_nodes(maker *m, bool uniform) {
    unsigned labels = random_labels(m);
    for (int i = 0; i < m->member_count; i++) {
        node_pattern *node = &m->c->nodes[m->members[i]];
        node->labels = uniform ? labels : random_labels(m);
        if (!uniform && one_in(m->random, 12)) node->n = random_datum(m->random, true);
    }
    for (int anchors = 0; anchors < 2 && one_in(m->random, 6); anchors++) {
        node_pattern *node = &m->c->nodes[m->members[below(m->random, m->member_count)]];
        node->id = random_id(m);
    }
}

static void decorate_relationships(maker *m, bool uniform) {
    unsigned types = random_types(m), earlier = m->relationships_seen;
    bool directed = one_in(m->random, 2);
    for (int i = 0; i < m->c->relationship_count; i++) {
        relationship_pattern *r = &m->c->relationships[i];
        r->types = uniform ? types : random_types(m);
        r->directed = uniform ? directed : one_in(m->random, 2);
        if (!uniform && one_in(m->random, 2)) {
            int from = r->from;
            r->from = r->to;
            r->to = from;
        }
        if (!uniform && one_in(m->random, 15)) r->w = random_datum(m->random, true);
        if (earlier && one_in(m->random, 8)) {
            r->variable = pick(m, earlier);
            earlier &= ~(1U << r->variable);
        }
        m->relationships_seen |= 1U << r->variable;
    }
}

/* ---- Conditions ---- */

static term random_property(maker *m) {
    bool of_edge = m->relationships_seen && one_in(m->random, 3), unique = one_in(m->random, 3);
    if (of_edge) return (term){.kind = unique ? TERM_K : TERM_W, .variable = pick(m, m->relationships_seen)};
    return (term){.kind = unique ? TERM_ID : TERM_N, .variable = pick(m, m->nodes_seen)};
}

static term constant_for(maker *m, term property) {
    term constant = {.kind = TERM_CONSTANT, .constant = random_datum(m->random, true)};
    if (property.kind == TERM_ID) constant.constant = random_id(m);
    if (property.kind == TERM_K)
        constant.constant = (datum){DATUM_INTEGER, below(m->random, m->g->edge_count + 1)};
    if (one_in(m->random, 40)) constant.constant = NO_DATUM;
    return constant;
}

/* Mostly the same property of another variable, as in a.n < b.n. */
static term counterpart(maker *m, term property) {
    if (one_in(m->random, 4)) return random_property(m);
    bool of_node = property.kind == TERM_ID || property.kind == TERM_N;
    property.variable = pick(m, of_node ? m->nodes_seen : m->relationships_seen);
    return property;
}

static int add_condition(maker *m, condition c) {
    assert_true(m->q->condition_count < MOST_CONDITIONS);
    m->q->conditions[m->q->condition_count] = c;
    return m->q->condition_count++;
}

static condition random_comparison(maker *m, term property, bool with_constant) {
    condition c = {.kind = (test_kind)below(m->random, TEST_IN + 1), .terms = {property}};
    c.terms[1] = with_constant ? constant_for(m, property) : counterpart(m, property);
    c.terms[2] = constant_for(m, property);
    if (c.kind < TEST_IS_NULL && one_in(m->random, 4)) {
        c.terms[0] = c.terms[1];
        c.terms[1] = property;
    }
    return c;
}

static int random_condition(maker *m, int depth) {
    condition c = {0};
    if (depth && one_in(m->random, 4)) {
        c.kind = (test_kind)(TEST_NOT + below(m->random, 4));
        c.a = random_condition(m, depth - 1);
        c.b = c.kind == TEST_NOT ? c.a : random_condition(m, depth - 1);
    } else if (one_in(m->random, 4)) {
        c.kind = (test_kind)(TEST_LABEL + below(m->random, m->relationships_seen ? 4 : 3));
        unsigned variables = c.kind == TEST_OTHER_RELATIONSHIP ? m->relationships_seen : m->nodes_seen;
        c.a = pick(m, variables);
        c.b = c.kind == TEST_LABEL ? below(m->random, 4) : pick(m, variables);
    } else {
        term property = random_property(m);
        c = random_comparison(m, property, one_in(m->random, 2));
    }
    return add_condition(m, c);
}

static void require(maker *m, int added) {
    int old = m->c->where;
    m->c->where =
        old == UNBOUND ? added : add_condition(m, (condition){.kind = TEST_AND, .a = old, .b = added});
}

/* The same test on every node, or on every relationship. */
static void require_of_all(maker *m) {
    bool of_edges = one_in(m->random, 2);
    condition c = random_comparison(m, (term){.kind = of_edges ? TERM_W : TERM_N}, true);
    term *property = &c.terms[c.terms[0].kind == TERM_CONSTANT];
    for (int i = 0; i < (of_edges ? m->c->relationship_count : m->member_count); i++) {
        property->variable = of_edges ? m->c->relationships[i].variable : m->members[i];
        require(m, add_condition(m, c));
    }
}

/* ---- Clauses ---- */

static void add_with(maker *m) {
    m->c->with = one_in(m->random, 3) ? WITH_DISTINCT : WITH_PLAIN;
    if (!one_in(m->random, 3)) {
        unsigned certain = 1U << pick(m, m->nodes_seen);
        m->nodes_seen &= (unsigned)sm_random_next(m->random) | certain;
        m->relationships_seen &= one_in(m->random, 2) ? 0 : (unsigned)sm_random_next(m->random);
    }
    m->c->kept_nodes = m->nodes_seen;
    m->c->kept_relationships = m->relationships_seen;
}

static void add_clause(maker *m, int most_members, bool is_last) {
    static const match_mode modes[] = {MODE_DEFAULT, MODE_DEFAULT, MODE_REPEATABLE, MODE_DIFFERENT_NODES};
    m->c = &m->q->clauses[m->q->clause_count++];
    m->c->mode = modes[below(m->random, 4)];
    m->c->where = UNBOUND;
    choose_members(m, one_in(m->random, 12) ? 1 : 2 + below(m->random, most_members - 1));
    add_shape(m);
    bool uniform = one_in(m->random, 2);
    decorate_nodes(m, uniform);
    decorate_relationships(m, uniform);
    if (uniform && one_in(m->random, 4)) require_of_all(m);
    for (int i = 0; i < 2 && one_in(m->random, uniform ? 4 : 2); i++) require(m, random_condition(m, 2));
    if (one_in(m->random, is_last ? 10 : 2)) add_with(m);
}

static void return_everything(maker *m) {
    query *q = m->q;
    for (int i = 0; i < MOST_NODES; i++)
        if (m->nodes_seen >> i & 1) q->keys[q->key_count++] = (term){.kind = TERM_ID, .variable = i};
    if (one_in(m->random, 2)) return;
    for (int i = 0; i < MOST_RELATIONSHIPS && q->key_count < MOST_KEYS; i++)
        if (m->relationships_seen >> i & 1)
            q->keys[q->key_count++] = (term){.kind = one_in(m->random, 3) ? TERM_W : TERM_K, .variable = i};
}

static void add_return(maker *m) {
    static const fold_kind folds[] = {FOLD_ROWS, FOLD_ROWS,     FOLD_ROWS,  FOLD_ROWS,           FOLD_NONE,
                                      FOLD_NONE, FOLD_DISTINCT, FOLD_COUNT, FOLD_COUNT_DISTINCT, FOLD_SUM};
    query *q = m->q;
    q->fold = folds[below(m->random, SM_COUNT_OF(folds))];
    if (q->fold == FOLD_SUM && !m->relationships_seen) q->fold = FOLD_ROWS;
    if (q->fold == FOLD_SUM) q->folded = (term){.kind = TERM_K, .variable = pick(m, m->relationships_seen)};
    if (q->fold == FOLD_COUNT || q->fold == FOLD_COUNT_DISTINCT) q->folded = random_property(m);
    if (q->fold < FOLD_ROWS && one_in(m->random, 2))
        return_everything(m);
    else if (q->fold < FOLD_ROWS || one_in(m->random, 2))
        for (int count = 1 + below(m->random, 2); q->key_count < count;)
            q->keys[q->key_count++] = random_property(m);
}

void random_query(sm_random *random, const graph *g, query *out) {
    *out = (query){0};
    maker m = {.random = random, .g = g, .q = out};
    int clauses = below(random, 3) ? 1 : 2 + one_in(random, 4);
    int most_members = clauses > 1 ? 3 : 4 + 2 * one_in(random, 3);
    for (int i = 0; i < clauses; i++) add_clause(&m, most_members, i + 1 == clauses);
    add_return(&m);
}
