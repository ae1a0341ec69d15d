#include "tests/engine/matcher/maker.h"

static void add_with(maker *m) {
    m->c->with = one_in(m->random, 3) ? WITH_DISTINCT : WITH_PLAIN;
    if (!one_in(m->random, 3)) {
        unsigned certain = 1U << pick(m, m->seen.nodes);
        m->seen.nodes &= (unsigned)sm_random_next(m->random) | certain;
        m->seen.relationships &= one_in(m->random, 2) ? 0 : (unsigned)sm_random_next(m->random);
        m->seen.routes &= one_in(m->random, 2) ? 0 : (unsigned)sm_random_next(m->random);
    }
    if (m->c->with == WITH_DISTINCT) m->seen.routes &= ~m->arbitrary_routes;
    m->c->kept_nodes = m->seen.nodes;
    m->c->kept_relationships = m->seen.relationships;
    m->c->kept_routes = m->seen.routes;
}

static void add_clause(maker *m, int nodes, bool is_last) {
    clause *c = m->c = &m->q->clauses[m->q->clause_count++];
    c->optional =
        m->theme == THEME_SUBQUERIES && (c == m->q->clauses ? one_in(m->random, 15) : below(m->random, 3));
    bool uniform = one_in(m->random, 2);
    add_pattern(m, nodes, uniform);
    add_where(m, uniform);
    if (c->path.kind == PATH_ONE_SHORTEST)
        m->arbitrary_routes |= 1U << c->path.variable | 1U << c->relationships[c->path.first].list;
    if (one_in(m->random, is_last ? 10 : c->optional ? 4 : 2)) add_with(m);
}

static term random_node_term(maker *m, int node) {
    return (term){.kind = one_in(m->random, 2) ? TERM_NODE : TERM_ID, .variable = node};
}

static void return_everything(maker *m) {
    query *q = m->q;
    for (int i = 0; i < MOST_NODES && q->key_count < MOST_KEYS; i++)
        if (m->seen.nodes >> i & 1) q->keys[q->key_count++] = random_node_term(m, i);
    if (one_in(m->random, 2)) return;
    if (m->seen.routes && q->key_count < MOST_KEYS) q->keys[q->key_count++] = random_route_term(m);
    for (int i = 0; i < MOST_RELATIONSHIPS && q->key_count < MOST_KEYS; i++)
        if (m->seen.relationships >> i & 1)
            q->keys[q->key_count++] = (term){.kind = one_in(m->random, 3) ? TERM_W : TERM_K, .variable = i};
}

static void return_anything(maker *m) {
    static const fold_kind folds[] = {FOLD_ROWS, FOLD_ROWS,     FOLD_ROWS,  FOLD_ROWS,           FOLD_NONE,
                                      FOLD_NONE, FOLD_DISTINCT, FOLD_COUNT, FOLD_COUNT_DISTINCT, FOLD_SUM};
    query *q = m->q;
    q->fold = folds[below(m->random, SM_COUNT_OF(folds))];
    if (q->fold == FOLD_SUM && !m->seen.relationships) q->fold = m->seen.routes ? FOLD_NONE : FOLD_ROWS;
    if (q->fold == FOLD_SUM)
        q->folded[q->folded_count++] = (term){.kind = TERM_K, .variable = pick(m, m->seen.relationships)};
    if (q->fold == FOLD_COUNT || q->fold == FOLD_COUNT_DISTINCT)
        q->folded[q->folded_count++] = random_term(m);
    if (q->fold < FOLD_ROWS && one_in(m->random, 2))
        return_everything(m);
    else if (q->fold < FOLD_ROWS || one_in(m->random, 2))
        for (int count = 1 + below(m->random, 2); q->key_count < count;)
            q->keys[q->key_count++] = random_term(m);
}

static void return_count(maker *m) {
    query *q = m->q;
    q->fold = FOLD_ROWS;
    if (one_in(m->random, 2)) q->keys[q->key_count++] = random_node_term(m, pick(m, m->seen.nodes));
    if (m->theme != THEME_SUBQUERIES || one_in(m->random, 2)) return;
    q->fold = FOLD_COUNT;
    q->folded[q->folded_count++] = random_node_term(m, pick(m, m->seen.nodes));
}

/* The forms that need each binding of some or all of the nodes only once, or with its least length. */
static void return_ends(maker *m) {
    static const fold_kind folds[] = {FOLD_DISTINCT, FOLD_COUNT_DISTINCT, FOLD_COUNT_DISTINCT, FOLD_MIN};
    query *q = m->q;
    q->fold = folds[below(m->random, SM_COUNT_OF(folds) - !m->seen.routes)];
    if (q->fold == FOLD_MIN)
        q->folded[q->folded_count++] = (term){.kind = TERM_LENGTH, .variable = pick(m, m->seen.routes)};
    unsigned left = m->seen.nodes & (one_in(m->random, 3) ? (unsigned)sm_random_next(m->random) : ~0U);
    for (int count = 0; count < MOST_KEYS && (left || !count); count++) {
        int node = pick(m, left ? left : m->seen.nodes);
        left &= ~(1U << node);
        if (q->fold == FOLD_COUNT_DISTINCT && (!count || below(m->random, 3)))
            q->folded[q->folded_count++] = random_node_term(m, node);
        else
            q->keys[q->key_count++] = random_node_term(m, node);
    }
}

static int clause_count_for(sm_random *random, query_theme theme) {
    static const int odds_of_several[] = {
        [THEME_FIXED] = 3, [THEME_COUNTING] = 10, [THEME_PATHS] = 4, [THEME_SUBQUERIES] = 1};
    return one_in(random, odds_of_several[theme]) ? 2 + one_in(random, 4) : 1;
}

static int node_count_for(maker *m, int clauses) {
    if (m->theme == THEME_COUNTING) return 3 + below(m->random, clauses > 1 ? 2 : 4) + one_in(m->random, 6);
    if (one_in(m->random, 12)) return 1;
    if (m->theme == THEME_PATHS) return 2 + one_in(m->random, 3) + one_in(m->random, 8);
    return 2 + below(m->random, clauses > 1 ? 2 : 3 + 2 * one_in(m->random, 3));
}

void random_query(sm_random *random, const graph *g, query_theme theme, query *out) {
    *out = (query){0};
    maker m = {.random = random, .g = g, .q = out, .theme = theme};
    int clauses = clause_count_for(random, theme);
    for (int i = 0; i < clauses; i++) add_clause(&m, node_count_for(&m, clauses), i + 1 == clauses);
    if (theme == THEME_COUNTING || (theme == THEME_SUBQUERIES && one_in(random, 2)))
        return_count(&m);
    else if (one_in(random, theme == THEME_PATHS ? 2 : 6))
        return_ends(&m);
    else
        return_anything(&m);
}
