/* Cypher's meaning, taken literally: each clause turns a table of bindings into another by trying every edge
 * for every relationship, and tests WHERE only on whole matches. */
#include <stdlib.h>
#include <string.h>

#include "tests/engine/matcher/model.h"

#define MOST_STEPS 3000000
#define LEAST_STEPS 200000
#define STEPS_PER_EDGE 250
#define MOST_BINDINGS 150000
#define MOST_HOPS 64

/* A route's last node, and what leads there. */
typedef struct route {
    int node, edge, length;
    const struct route *before;
} route;

static const route missing_route = {MISSING, MISSING, MISSING, NULL};

typedef struct {
    int nodes[MOST_NODES], edges[MOST_RELATIONSHIPS]; /* by variable */
    const route *routes[MOST_ROUTES];                 /* NULL if unbound */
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

/* What a search shares with those of its predicates. */
typedef struct {
    long steps, most_steps;
    route *routes; /* one for each step */
} effort;

typedef struct {
    const graph *g;
    const query *q;
    const clause *c;
    binding now;
    binding_table found;
    effort *spent;
    const route *hop; /* where a quantifier is */
    bool wants_one;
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

static bool too_long(const search *s) {
    return s->spent->steps > s->spent->most_steps || s->found.count > MOST_BINDINGS;
}

static bool is_over(const search *s) {
    return too_long(s) || (s->wants_one && s->found.count);
}

/* ---- Routes ---- */

static const route *extend(const search *s, const route *before, int edge, int node) {
    static const route given_up;
    if (s->spent->steps++ >= MOST_STEPS) return &given_up;
    route *made = &s->spent->routes[s->spent->steps];
    *made = (route){node, edge, before ? before->length + 1 : 0, before};
    if (made->length > MOST_HOPS) s->spent->steps += MOST_STEPS;
    return made;
}

static const route *reversed(const search *s, const route *r) {
    const route *turned = extend(s, NULL, UNBOUND, r->node);
    for (; r->before; r = r->before) turned = extend(s, turned, r->edge, r->before->node);
    return turned;
}

static const route *joined(const search *s, const route *head, const route *tail) {
    return tail->before ? extend(s, joined(s, head, tail->before), tail->edge, tail->node) : head;
}

static int64_t digest(const route *r, bool of_nodes) {
    if (!r || (!r->before && !of_nodes)) return 0;
    return (digest(r->before, of_nodes) * DIGEST_BASE + (of_nodes ? r->node : r->edge) + 1) % DIGEST_MODULUS;
}

/* Shorter ones come first. Lists have no nodes, so all empty ones are equal. */
static int compare_routes(const route *a, const route *b, bool are_paths) {
    if (!a || !b) return (a != NULL) - (b != NULL);
    if (a->length != b->length) return a->length - b->length;
    if (a->edge != b->edge) return a->edge - b->edge;
    return are_paths && a->node != b->node ? a->node - b->node
                                           : compare_routes(a->before, b->before, are_paths);
}

/* ---- Conditions. With these three values, AND is the least, OR the greatest, and NOT the negative. ---- */

enum { NO = -1, UNKNOWN = 0, YES = 1 };

static int truth(bool fact) {
    return fact ? YES : NO;
}

static datum integer(int64_t number) {
    return (datum){DATUM_INTEGER, (double)number};
}

static datum evaluate(const search *s, term t) {
    const datum null = {DATUM_NULL, 0};
    if (t.kind == TERM_CONSTANT) return t.constant;
    if (t.kind <= TERM_N) {
        int node = s->now.nodes[t.variable];
        if (node == MISSING) return null;
        return t.kind == TERM_NODE ? integer(node)
               : t.kind == TERM_ID ? s->g->nodes[node].id
                                   : s->g->nodes[node].n;
    }
    if (t.kind <= TERM_HOP_W) {
        int edge = t.kind <= TERM_W ? s->now.edges[t.variable] : s->hop->edge;
        if (edge == MISSING) return null;
        return t.kind == TERM_K || t.kind == TERM_HOP_K ? integer(edge) : s->g->edges[edge].w;
    }
    if (t.kind == TERM_STOP_N) return s->g->nodes[s->hop->node].n;
    const route *r = s->now.routes[t.variable];
    if (r == &missing_route) return null;
    return integer(t.kind == TERM_LENGTH ? r->length : digest(r, t.kind == TERM_NODE_DIGEST));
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
    datum a = evaluate(s, c->terms[0]), b = evaluate(s, c->terms[1]);
    if (c->kind == TEST_IS_NULL) return truth(a.kind == DATUM_NULL);
    if (c->kind != TEST_IN) return compare(c->kind, a, b);
    return SM_MAX(compare(TEST_EQ, a, b), compare(TEST_EQ, a, evaluate(s, c->terms[2])));
}

static int test_elements(const search *s, const condition *c) {
    const int *elements = c->kind == TEST_OTHER_RELATIONSHIP ? s->now.edges : s->now.nodes;
    if (elements[c->a] == MISSING) return UNKNOWN;
    if (c->kind == TEST_LABEL) return truth(s->g->nodes[elements[c->a]].labels >> c->b & 1);
    if (elements[c->b] == MISSING) return UNKNOWN;
    return truth((elements[c->a] == elements[c->b]) == (c->kind == TEST_SAME_NODE));
}

static int test(const search *s, int index);
static void match_clause(search *s);

static int test_pattern(const search *s, const clause *predicate) {
    search inner = {s->g, s->q, predicate, s->now, .spent = s->spent, .wants_one = !predicate->counted};
    match_clause(&inner);
    free(inner.found.rows);
    return truth(inner.found.count);
}

static int test_hops(const search *s, const condition *c) {
    if (s->now.routes[c->a] == &missing_route) return UNKNOWN;
    search at_hop = *s;
    int least = YES, greatest = NO;
    for (const route *r = s->now.routes[c->a]; r && (r->before || c->of_nodes); r = r->before) {
        at_hop.hop = r;
        int verdict = test(&at_hop, c->b);
        least = SM_MIN(least, verdict);
        greatest = SM_MAX(greatest, verdict);
    }
    return c->kind == TEST_ALL ? least : c->kind == TEST_ANY ? greatest : -greatest;
}

static int test(const search *s, int index) {
    const condition *c = &s->q->conditions[index];
    if (c->kind <= TEST_IN) return test_terms(s, c);
    if (c->kind <= TEST_OTHER_RELATIONSHIP) return test_elements(s, c);
    if (c->kind == TEST_PATTERN) return test_pattern(s, &s->q->predicates[c->a]);
    if (c->kind <= TEST_ANY) return test_hops(s, c);
    if (c->kind == TEST_NOT) return -test(s, c->a);
    int a = test(s, c->a), b = test(s, c->b);
    if (c->kind == TEST_XOR) return -a * b;
    return c->kind == TEST_AND ? SM_MIN(a, b) : SM_MAX(a, b);
}

/* ---- Matching ---- */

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

static void bind_path(search *s) {
    const path_pattern *path = &s->c->path;
    const relationship_pattern *first = &s->c->relationships[path->first];
    const route *whole = extend(s, NULL, UNBOUND, s->now.nodes[written_start(first)]);
    for (const relationship_pattern *r = first; r < first + path->count; r++)
        whole = r->variable_length
                    ? joined(s, whole, s->now.routes[r->list])
                    : extend(s, whole, s->now.edges[r->variable], s->now.nodes[written_end(r)]);
    s->now.routes[path->variable] = whole;
}

/* Binds the nodes that no relationship touches, and checks all, from `variable` on. */
static void match_nodes(search *s, int variable) {
    while (variable < MOST_NODES && !s->c->nodes[variable].present) variable++;
    if (variable == MOST_NODES) {
        if (s->c->mode == MODE_DIFFERENT_NODES && !nodes_differ(s)) return;
        if (s->c->path.count) bind_path(s);
        if (s->c->where == UNBOUND || test(s, s->c->where) == YES) add_binding(&s->found, &s->now);
        return;
    }
    int before = s->now.nodes[variable];
    int first = before == UNBOUND ? 0 : before, end = before == UNBOUND ? s->g->node_count : before + 1;
    for (int node = first; node < end && !is_over(s); node++, s->spent->steps++) {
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

/* Ends a relationship of variable length where it has got to, and then goes further. */
static void wander(search *s, int index, bool backward, const route *so_far, const trail *walked) {
    const relationship_pattern *r = &s->c->relationships[index];
    int far_end = backward ? r->from : r->to, node = so_far->node, node_before = s->now.nodes[far_end];
    if (so_far->length >= r->least && so_far->length <= r->most && node_fits(s, far_end, node)) {
        s->now.nodes[far_end] = node;
        s->now.routes[r->list] = backward == r->backward ? so_far : reversed(s, so_far);
        match_relationships(s, index + 1, walked);
        s->now.nodes[far_end] = node_before;
    }
    for (int i = 0; so_far->length < r->most && i < s->g->nodes[node].degree && !is_over(s);
         i++, s->spent->steps++) {
        trail taken = {s->g->nodes[node].incident[i], walked};
        int reached = step(s, r, backward, node, &taken);
        if (reached != UNBOUND) wander(s, index, backward, extend(s, so_far, taken.edge, reached), &taken);
    }
}

/* Goes from `node`, at one end of relationship `index`, to its other end. */
static void walk(search *s, int index, bool backward, int node, const trail *walked) {
    const relationship_pattern *r = &s->c->relationships[index];
    if (r->variable_length) {
        wander(s, index, backward, extend(s, NULL, UNBOUND, node), walked);
        return;
    }
    int far_end = backward ? r->from : r->to;
    int node_before = s->now.nodes[far_end], edge_before = s->now.edges[r->variable];
    for (int i = 0; i < s->g->nodes[node].degree && !is_over(s); i++, s->spent->steps++) {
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
        for (int node = 0; node < s->g->node_count && !is_over(s); node++, s->spent->steps++) {
            if (!node_fits(s, r->from, node)) continue;
            s->now.nodes[r->from] = node;
            walk(s, index, false, node, walked);
            s->now.nodes[r->from] = UNBOUND;
        }
    }
}

static void match_clause(search *s) {
    for (int i = 0; i < MOST_NODES; i++)
        if (s->c->nodes[i].present && s->now.nodes[i] == MISSING) return;
    match_relationships(s, 0, NULL);
}

/* ---- Clauses ---- */

static int compare_bindings(const binding *a, const binding *b, const query *q, unsigned routes) {
    int order = memcmp(a, b, offsetof(binding, edges) + sizeof a->edges);
    for (int i = 0; !order && i < MOST_ROUTES; i++)
        if (routes >> i & 1) order = compare_routes(a->routes[i], b->routes[i], q->paths >> i & 1);
    return order;
}

static int by_everything(const void *a, const void *b, void *context) {
    return compare_bindings(a, b, ((const search *)context)->q, ~0U);
}

static int by_all_but_the_path(const search *s, const binding *a, const binding *b) {
    const path_pattern *path = &s->c->path;
    return compare_bindings(a, b, s->q,
                            ~(1U << path->variable | 1U << s->c->relationships[path->first].list));
}

static int by_rest_then_length(const void *a, const void *b, void *context) {
    const search *s = context;
    const binding *x = a, *y = b;
    int order = by_all_but_the_path(s, x, y), path = s->c->path.variable;
    return order ? order : x->routes[path]->length - y->routes[path]->length;
}

/* Of the matches from `first` on that differ only in the path, the shortest stay, or one of those. */
static void keep_shortest(search *s, size_t first) {
    const path_pattern *path = &s->c->path;
    binding *rows = s->found.rows;
    qsort_r(rows + first, s->found.count - first, sizeof *rows, by_rest_then_length, s);
    size_t kept = first + 1;
    for (size_t i = kept; i < s->found.count; i++) {
        bool is_as_short =
            rows[i].routes[path->variable]->length == rows[kept - 1].routes[path->variable]->length;
        if (by_all_but_the_path(s, &rows[kept - 1], &rows[i]) ||
            (path->kind == PATH_EVERY_SHORTEST && is_as_short))
            rows[kept++] = rows[i];
    }
    s->found.count = kept;
}

static void add_missing(search *s, binding row) {
    const clause *c = s->c;
    for (int i = 0; i < MOST_NODES; i++)
        if (c->nodes[i].present && row.nodes[i] == UNBOUND) row.nodes[i] = MISSING;
    for (const relationship_pattern *r = c->relationships; r < c->relationships + c->relationship_count;
         r++) {
        if (r->variable_length)
            row.routes[r->list] = &missing_route;
        else if (row.edges[r->variable] == UNBOUND)
            row.edges[r->variable] = MISSING;
    }
    if (c->path.count) row.routes[c->path.variable] = &missing_route;
    add_binding(&s->found, &row);
}

static void match_row(search *s, const binding *row) {
    size_t first = s->found.count;
    s->now = *row;
    match_clause(s);
    if (too_long(s)) return;
    if (s->found.count == first && s->c->optional)
        add_missing(s, *row);
    else if (s->found.count > first && s->c->path.kind != PATH_EVERY)
        keep_shortest(s, first);
}

static void apply_with(search *s) {
    const clause *c = s->c;
    binding_table *table = &s->found;
    for (binding *row = table->rows; row < table->rows + table->count; row++) {
        for (int i = 0; i < MOST_NODES; i++)
            if (!(c->kept_nodes >> i & 1)) row->nodes[i] = UNBOUND;
        for (int i = 0; i < MOST_RELATIONSHIPS; i++)
            if (!(c->kept_relationships >> i & 1)) row->edges[i] = UNBOUND;
        for (int i = 0; i < MOST_ROUTES; i++)
            if (!(c->kept_routes >> i & 1)) row->routes[i] = NULL;
    }
    if (c->with != WITH_DISTINCT) return;
    qsort_r(table->rows, table->count, sizeof(binding), by_everything, s);
    size_t kept = 1;
    for (size_t i = 1; i < table->count; i++)
        if (by_everything(&table->rows[kept - 1], &table->rows[i], s)) table->rows[kept++] = table->rows[i];
    table->count = kept;
}

/* ---- RETURN ---- */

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

/* The code of the aggregate with one more row. Codes of numbers add and compare as the numbers do. */
static int64_t accumulate(const query *q, int64_t so_far, const result_row *row, bool repeats) {
    int64_t value = row->cells[q->key_count];
    for (int i = 0; i < q->folded_count; i++)
        if (row->cells[q->key_count + i] == NULL_CODE) return so_far;
    if (q->fold == FOLD_DISTINCT || (q->fold == FOLD_COUNT_DISTINCT && repeats)) return so_far;
    if (q->fold == FOLD_MIN) return so_far == NULL_CODE ? value : SM_MIN(so_far, value);
    return so_far + (q->fold == FOLD_SUM ? value : datum_code(integer(1)));
}

static result_row *add_group(const query *q, result *groups) {
    result_row *group = add_result_row(groups);
    if (q->fold == FOLD_MIN) group->cells[q->key_count] = NULL_CODE;
    return group;
}

/* `sorted` has the keys, then the aggregate's arguments. */
static result fold(const query *q, const result *sorted) {
    result groups = {0};
    size_t key_bytes = (size_t)q->key_count * sizeof(int64_t);
    result_row *group = q->key_count ? NULL : add_group(q, &groups);
    for (size_t i = 0; i < sorted->count; i++) {
        const result_row *row = &sorted->rows[i];
        if (!group || memcmp(group, row, key_bytes) != 0)
            group = memcpy(add_group(q, &groups), row, key_bytes);
        int64_t *aggregate = &group->cells[q->key_count];
        *aggregate = accumulate(q, *aggregate, row, i && compare_result_rows(row - 1, row) == 0);
    }
    return groups;
}

static result project(search *s) {
    const query *q = s->q;
    result rows = {0};
    for (size_t i = 0; i < s->found.count; i++) {
        int64_t *cells = add_result_row(&rows)->cells;
        s->now = s->found.rows[i];
        for (int key = 0; key < q->key_count; key++) *cells++ = datum_code(evaluate(s, q->keys[key]));
        for (int k = 0; k < q->folded_count; k++) *cells++ = datum_code(evaluate(s, q->folded[k]));
    }
    sort_result(&rows);
    if (q->fold == FOLD_NONE) return rows;
    result groups = fold(q, &rows);
    free(rows.rows);
    return groups;
}

bool brute_force(const graph *g, const query *q, result *out) {
    static route routes[MOST_STEPS + 1];
    effort spent = {0, SM_MIN(LEAST_STEPS + (long)g->edge_count * STEPS_PER_EDGE, MOST_STEPS), routes};
    search s = {.g = g, .q = q, .spent = &spent};
    memset(s.now.nodes, UNBOUND, sizeof s.now.nodes);
    memset(s.now.edges, UNBOUND, sizeof s.now.edges);
    add_binding(&s.found, &s.now);
    bool finished = true;
    for (s.c = q->clauses; finished && s.c < q->clauses + q->clause_count; s.c++) {
        binding_table input = s.found;
        s.found = (binding_table){0};
        for (size_t i = 0; i < input.count && !too_long(&s); i++) match_row(&s, &input.rows[i]);
        free(input.rows);
        finished = !too_long(&s);
        if (finished && s.found.count && s.c->with != WITH_NONE) apply_with(&s);
    }
    *out = finished ? project(&s) : (result){0};
    free(s.found.rows);
    return finished;
}
