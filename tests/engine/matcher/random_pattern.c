#include "tests/engine/matcher/maker.h"

datum random_id(maker *m) {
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

typedef enum {
    PATH,
    STAR,
    TREE,
    CYCLE,
    CLIQUE,
    BOOK,
    BIPARTITE,
    WINDMILL,
    PIECES,
    SPIDER,
    TADPOLE,
    HOUSE,
    TWO_CHAINS,
    SHAPES
} shape;

/* Joins member i to earlier ones. */
static void extend_shape(maker *m, shape kind, int i) {
    if (kind == PATH || kind == CYCLE || kind == TADPOLE || kind == HOUSE) join(m, i - 1, i);
    if ((kind == TADPOLE || kind == HOUSE) && i == 2) join(m, 0, i);
    if (kind == SPIDER) join(m, i % 2 ? 0 : i - 1, i);
    if (kind == TWO_CHAINS && i >= 2) join(m, i - 2, i);
    if (kind == STAR || kind == WINDMILL) join(m, 0, i);
    if (kind == WINDMILL && i % 2 == 0) join(m, i - 1, i);
    if (kind == TREE || (kind == PIECES && one_in(m->random, 2))) join(m, below(m->random, i), i);
    for (int j = 0; j < i; j++)
        if (kind == CLIQUE || (j < 2 && (kind == BOOK || (kind == BIPARTITE && i >= 2)))) join(m, j, i);
}

static void add_shape(maker *m) {
    shape kind = (shape)below(m->random, SHAPES);
    if (m->theme >= THEME_PATHS && one_in(m->random, 2)) kind = PATH;
    for (int i = 1; i < m->member_count; i++) extend_shape(m, kind, i);
    if (kind == CYCLE || (kind == HOUSE && m->member_count > 3)) join(m, m->member_count - 1, 0);
    if (one_in(m->random, m->theme == THEME_COUNTING ? 10 : 4))
        join_any(m, 1 + below(m->random, 2)); /* chords, loops and doubled edges */
}

static void choose_members(maker *m, int wanted) {
    unsigned unused = m->seen.nodes;
    for (m->member_count = 0; m->member_count < wanted; m->member_count++) {
        bool full = m->node_count == MOST_NODES;
        if (full && !unused) break;
        int node = unused && (full || one_in(m->random, 2)) ? pick(m, unused) : m->node_count++;
        unused &= ~(1U << node);
        m->members[m->member_count] = node;
        m->seen.nodes |= 1U << node;
        m->c->nodes[node] = (node_pattern){.present = true, .id = NO_DATUM, .n = NO_DATUM};
    }
}

static void decorate_nodes(maker *m, bool uniform) {
    unsigned labels = random_labels(m);
    for (int i = 0; i < m->member_count; i++) {
        node_pattern *node = &m->c->nodes[m->members[i]];
        node->labels = uniform ? labels : random_labels(m);
        if (!uniform && one_in(m->random, 12)) node->n = random_datum(m->random, true);
    }
    for (int anchors = 0; anchors < 2 && one_in(m->random, m->theme == THEME_PATHS ? 3 : 6); anchors++) {
        node_pattern *node = &m->c->nodes[m->members[below(m->random, m->member_count)]];
        node->id = random_id(m);
    }
}

static void choose_bounds(maker *m, relationship_pattern *r) {
    static const int leasts[] = {0, 0, 1, 1, 1, 1, 2, 2, 3, 4}, spans[] = {0, 1, 1, 1, 2, 2, 3, 5, 9};
    r->variable_length = true;
    r->least = leasts[below(m->random, SM_COUNT_OF(leasts))];
    r->most = r->least + spans[below(m->random, SM_COUNT_OF(spans))];
    if (m->c->mode == MODE_REPEATABLE)
        r->most = SM_MIN(r->most, 5);
    else if (one_in(m->random, 5))
        r->most = NO_BOUND;
    if (r->least && one_in(m->random, 100)) r->most = r->least - 1;
}

/* Gives some relationships a variable length; in a uniform pattern, all of them the same. */
static void stretch_relationships(maker *m, bool uniform) {
    relationship_pattern *first = m->c->relationships;
    for (relationship_pattern *r = first;
         r < first + m->c->relationship_count && m->route_count < MOST_ROUTES; r++) {
        if (!uniform && one_in(m->random, 3)) continue;
        choose_bounds(m, r);
        if (uniform) {
            r->least = first->least;
            r->most = first->most;
        }
        r->list = m->route_count++;
        m->seen.routes |= 1U << r->list;
    }
}

static void decorate_relationships(maker *m, bool uniform) {
    unsigned types = random_types(m), earlier = m->seen.relationships;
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
        if (!uniform && one_in(m->random, r->variable_length ? 6 : 15)) r->w = random_datum(m->random, true);
        r->backward = i && (r->from == written_end(r - 1)) != (r->to == written_end(r - 1))
                          ? r->to == written_end(r - 1)
                          : one_in(m->random, 2);
        if (r->variable_length) continue;
        if (earlier && one_in(m->random, 8)) {
            r->variable = pick(m, earlier);
            earlier &= ~(1U << r->variable);
        }
        m->seen.relationships |= 1U << r->variable;
    }
}

static void add_path(maker *m) {
    const clause *c = m->c;
    path_pattern path = {m->route_count++, below(m->random, c->relationship_count), 1, PATH_EVERY};
    const relationship_pattern *r = &c->relationships[path.first];
    if (r->variable_length && one_in(m->random, 2))
        path.kind = one_in(m->random, 2) ? PATH_ONE_SHORTEST : PATH_EVERY_SHORTEST;
    for (r++; path.kind == PATH_EVERY && r < c->relationships + c->relationship_count &&
              written_start(r) == written_end(r - 1) && !one_in(m->random, 4);
         r++)
        path.count++;
    m->c->path = path;
    m->q->paths |= 1U << path.variable;
    m->seen.routes |= 1U << path.variable;
}

void add_pattern(maker *m, int nodes, bool uniform) {
    static const match_mode modes[] = {MODE_DEFAULT, MODE_DEFAULT, MODE_REPEATABLE, MODE_DIFFERENT_NODES};
    bool has_paths = m->theme == THEME_PATHS || (m->theme == THEME_SUBQUERIES && one_in(m->random, 5));
    m->c->mode = modes[below(m->random, SM_COUNT_OF(modes))];
    m->c->where = UNBOUND;
    choose_members(m, nodes);
    add_shape(m);
    decorate_nodes(m, uniform);
    if (has_paths) stretch_relationships(m, uniform);
    decorate_relationships(m, uniform);
    if (has_paths && m->c->relationship_count && m->route_count < MOST_ROUTES && one_in(m->random, 2))
        add_path(m);
}
