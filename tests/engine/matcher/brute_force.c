/* Cypher's meaning, taken literally: each clause turns a table of bindings into another by trying every edge
 * for every relationship, and tests WHERE only on whole matches. */
#include <stdlib.h>
#include <string.h>

#include "tests/engine/matcher/model.h"

#define MOST_STEPS 3000000
#define MOST_BINDINGS 150000

typedef struct {
    int nodes[MOST_NODES], edges[MOST_RELATIONSHIPS]; /* by variable */
} binding;

typedef struct {
    size_t count, capacity;
    binding *rows;
} binding_table;

/* The edges that the clause has walked so far, the latest first. */
typedef struct trail {
    int edge;
    const struct trail *before;
} trail;

typedef struct {
    const graph *g;
    const query *q;
    const clause *c;
    binding now;
    binding_table found;
    long steps;
} search;

static void *with_room(void *items, size_t count, size_t *capacity, size_t size) {
    if (count < *capacity) return items;
    *capacity = 2 * count + 16;
    void *grown = reallocarray(items, *capacity, size);
    assert_non_null(grown);
    return grown;
}

static void add_binding(binding_table *table, const binding *row) {
    table->rows = with_room(table->rows, table->count, &table->capacity, sizeof *row);
    table->rows[table->count++] = *row;
}

/* ---- Conditions. With these three values, AND is the least, OR the greatest, and NOT the negative. ---- */

enum { NO = -1, UNKNOWN = 0, YES = 1 };

static int truth(bool fact) {
    return fact ? YES : NO;
}

static datum evaluate(const graph *g, const binding *row, term t) {
    switch (t.kind) {
    case TERM_ID:
        return g->nodes[row->nodes[t.variable]].id;
    case TERM_N:
        return g->nodes[row->nodes[t.variable]].n;
    case TERM_K:
        return (datum){DATUM_INTEGER, row->edges[t.variable]};
    case TERM_W:
        return g->edges[row->edges[t.variable]].w;
    default:
        return t.constant;
    }
}

static int compare(test_kind test, datum a, datum b) {
    if (a.kind == DATUM_NULL || b.kind == DATUM_NULL) return UNKNOWN;
    bool comparable = (a.kind == DATUM_STRING) == (b.kind == DATUM_STRING);
    bool equal = comparable && a.number == b.number, less = a.number < b.number;
    if (test == TEST_EQ || test == TEST_NE) return truth(equal == (test == TEST_EQ));
    if (!comparable) return UNKNOWN;
    if (equal) return truth(test == TEST_LE || test == TEST_GE);
    return truth(less == (test == TEST_LT || test == TEST_LE));
}

static int test_terms(const search *s, const condition *c) {
    datum a = evaluate(s->g, &s->now, c->terms[0]), b = evaluate(s->g, &s->now, c->terms[1]);
    if (c->kind == TEST_IS_NULL) return truth(a.kind == DATUM_NULL);
    if (c->kind != TEST_IN) return compare(c->kind, a, b);
    return SM_MAX(compare(TEST_EQ, a, b), compare(TEST_EQ, a, evaluate(s->g, &s->now, c->terms[2])));
}

static int test(const search *s, int index) {
    const condition *c = &s->q->conditions[index];
    const int *nodes = s->now.nodes, *edges = s->now.edges;
    if (c->kind <= TEST_IN) return test_terms(s, c);
    if (c->kind == TEST_LABEL) return truth(s->g->nodes[nodes[c->a]].labels >> c->b & 1);
    if (c->kind == TEST_SAME_NODE) return truth(nodes[c->a] == nodes[c->b]);
    if (c->kind == TEST_OTHER_NODE) return truth(nodes[c->a] != nodes[c->b]);
    if (c->kind == TEST_OTHER_RELATIONSHIP) return truth(edges[c->a] != edges[c->b]);
    if (c->kind == TEST_NOT) return -test(s, c->a);
    int a = test(s, c->a), b = test(s, c->b);
    if (c->kind == TEST_XOR) return -a * b;
    return c->kind == TEST_AND ? SM_MIN(a, b) : SM_MAX(a, b);
}

/* ---- Matching ---- */

static bool too_long(const search *s) {
    return s->steps > MOST_STEPS || s->found.count > MOST_BINDINGS;
}

static bool has_property(datum wanted, datum actual) {
    return wanted.kind == DATUM_NULL || compare(TEST_EQ, wanted, actual) == YES;
}

static bool node_fits(const search *s, int variable, int node) {
    const node_pattern *pattern = &s->c->nodes[variable];
    const graph_node *actual = &s->g->nodes[node];
    return (s->now.nodes[variable] == UNBOUND || s->now.nodes[variable] == node) &&
           (actual->labels & pattern->labels) == pattern->labels && has_property(pattern->id, actual->id) &&
           has_property(pattern->n, actual->n);
}

static bool nodes_differ(const search *s) {
    for (int a = 0; a < MOST_NODES; a++)
        for (int b = 0; b < a; b++)
            if (s->c->nodes[a].present && s->c->nodes[b].present && s->now.nodes[a] == s->now.nodes[b])
                return false;
    return true;
}

/* Binds the nodes that no relationship touches, and checks all, from `variable` on. */
static void match_nodes(search *s, int variable) {
    while (variable < MOST_NODES && !s->c->nodes[variable].present) variable++;
    if (variable == MOST_NODES) {
        if (s->c->mode == MODE_DIFFERENT_NODES && !nodes_differ(s)) return;
        if (s->c->where == UNBOUND || test(s, s->c->where) == YES) add_binding(&s->found, &s->now);
        return;
    }
    int before = s->now.nodes[variable];
    int first = before == UNBOUND ? 0 : before, end = before == UNBOUND ? s->g->node_count : before + 1;
    for (int node = first; node < end && !too_long(s); node++, s->steps++) {
        if (!node_fits(s, variable, node)) continue;
        s->now.nodes[variable] = node;
        match_nodes(s, variable + 1);
        s->now.nodes[variable] = before;
    }
}

/* Where one step along the edge leads from `node`, or UNBOUND if the pattern does not allow the step. */
static int step(const search *s, const relationship_pattern *r, bool backward, int node, const trail *taken) {
    const graph_edge *edge = &s->g->edges[taken->edge];
    if ((r->types && !(r->types >> edge->type & 1)) || !has_property(r->w, edge->w)) return UNBOUND;
    if (r->directed && node != (backward ? edge->to : edge->from)) return UNBOUND;
    for (const trail *old = taken->before; old && s->c->mode != MODE_REPEATABLE; old = old->before)
        if (old->edge == taken->edge) return UNBOUND;
    return node == edge->from ? edge->to : edge->from;
}

static void match_relationships(search *s, int index, const trail *walked);

/* Goes from `node`, at one end of relationship `index`, to its other end. */
static void walk(search *s, int index, bool backward, int node, const trail *walked) {
    const relationship_pattern *r = &s->c->relationships[index];
    int far_end = backward ? r->from : r->to;
    int node_before = s->now.nodes[far_end], edge_before = s->now.edges[r->variable];
    for (int i = 0; i < s->g->nodes[node].degree && !too_long(s); i++, s->steps++) {
        trail taken = {s->g->nodes[node].incident[i], walked};
        int reached = step(s, r, backward, node, &taken);
        if (reached == UNBOUND || !node_fits(s, far_end, reached)) continue;
        if (edge_before != UNBOUND && edge_before != taken.edge) continue;
        s->now.nodes[far_end] = reached;
        s->now.edges[r->variable] = taken.edge;
        match_relationships(s, index + 1, &taken);
        s->now.nodes[far_end] = node_before;
        s->now.edges[r->variable] = edge_before;
    }
}

static void match_relationships(search *s, int index, const trail *walked) {
    if (index == s->c->relationship_count) {
        match_nodes(s, 0);
        return;
    }
    const relationship_pattern *r = &s->c->relationships[index];
    if (s->now.nodes[r->from] != UNBOUND) {
        walk(s, index, false, s->now.nodes[r->from], walked);
    } else if (s->now.nodes[r->to] != UNBOUND) {
        walk(s, index, true, s->now.nodes[r->to], walked);
    } else {
        for (int node = 0; node < s->g->node_count && !too_long(s); node++, s->steps++) {
            if (!node_fits(s, r->from, node)) continue;
            s->now.nodes[r->from] = node;
            walk(s, index, false, node, walked);
            s->now.nodes[r->from] = UNBOUND;
        }
    }
}

/* ---- WITH and RETURN ---- */

static int compare_bindings(const void *a, const void *b) {
    return memcmp(a, b, sizeof(binding));
}

static void apply_with(const clause *c, binding_table *table) {
    for (binding *row = table->rows; row < table->rows + table->count; row++) {
        for (int i = 0; i < MOST_NODES; i++)
            if (!(c->kept_nodes >> i & 1)) row->nodes[i] = UNBOUND;
        for (int i = 0; i < MOST_RELATIONSHIPS; i++)
            if (!(c->kept_relationships >> i & 1)) row->edges[i] = UNBOUND;
    }
    if (c->with != WITH_DISTINCT) return;
    qsort(table->rows, table->count, sizeof(binding), compare_bindings);
    size_t kept = 1;
    for (size_t i = 1; i < table->count; i++)
        if (compare_bindings(&table->rows[kept - 1], &table->rows[i])) table->rows[kept++] = table->rows[i];
    table->count = kept;
}

result_row *add_result_row(result *rows) {
    rows->rows = with_room(rows->rows, rows->count, &rows->capacity, sizeof *rows->rows);
    rows->rows[rows->count] = (result_row){0};
    return &rows->rows[rows->count++];
}

int compare_result_rows(const void *a, const void *b) {
    return memcmp(a, b, sizeof(result_row));
}

void sort_result(result *rows) {
    if (rows->count) qsort(rows->rows, rows->count, sizeof *rows->rows, compare_result_rows);
}

/* The code of what a row adds to its group's aggregate. Codes of numbers add as the numbers do. */
static int64_t contribution(const query *q, const result_row *row, bool repeats) {
    int64_t value = row->cells[q->key_count], one = datum_code((datum){DATUM_INTEGER, 1});
    if (q->fold == FOLD_ROWS) return one;
    if (q->fold == FOLD_DISTINCT || value == NULL_CODE || (q->fold == FOLD_COUNT_DISTINCT && repeats))
        return 0;
    return q->fold == FOLD_SUM ? value : one;
}

/* `sorted` has the keys, then the aggregate's argument. */
static result fold(const query *q, const result *sorted) {
    result groups = {0};
    size_t key_bytes = (size_t)q->key_count * sizeof(int64_t);
    result_row *group = q->key_count ? NULL : add_result_row(&groups);
    for (size_t i = 0; i < sorted->count; i++) {
        const result_row *row = &sorted->rows[i];
        if (!group || memcmp(group, row, key_bytes) != 0)
            group = memcpy(add_result_row(&groups), row, key_bytes);
        group->cells[q->key_count] += contribution(q, row, i && compare_result_rows(row - 1, row) == 0);
    }
    return groups;
}

static result project(const graph *g, const query *q, const binding_table *table) {
    result rows = {0};
    for (size_t i = 0; i < table->count; i++) {
        int64_t *cells = add_result_row(&rows)->cells;
        for (int key = 0; key < q->key_count; key++)
            cells[key] = datum_code(evaluate(g, &table->rows[i], q->keys[key]));
        if (q->fold > FOLD_ROWS) cells[q->key_count] = datum_code(evaluate(g, &table->rows[i], q->folded));
    }
    sort_result(&rows);
    if (q->fold == FOLD_NONE) return rows;
    result groups = fold(q, &rows);
    free(rows.rows);
    return groups;
}

bool brute_force(const graph *g, const query *q, result *out) {
    search s = {.g = g, .q = q};
    memset(&s.now, UNBOUND, sizeof s.now);
    add_binding(&s.found, &s.now);
    bool finished = true;
    for (s.c = q->clauses; finished && s.c < q->clauses + q->clause_count; s.c++) {
        binding_table input = s.found;
        s.found = (binding_table){0};
        for (size_t i = 0; i < input.count; i++) {
            s.now = input.rows[i];
            match_relationships(&s, 0, NULL);
        }
        free(input.rows);
        finished = !too_long(&s);
        if (finished && s.found.count && s.c->with != WITH_NONE) apply_with(s.c, &s.found);
    }
    *out = finished ? project(g, q, &s.found) : (result){0};
    free(s.found.rows);
    return finished;
}
