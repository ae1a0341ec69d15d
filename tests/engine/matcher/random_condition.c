#include "tests/engine/matcher/maker.h"

static term random_property(maker *m) {
    bool of_edge = m->seen.relationships && one_in(m->random, 3), unique = one_in(m->random, 3);
    if (of_edge) return (term){.kind = unique ? TERM_K : TERM_W, .variable = pick(m, m->seen.relationships)};
    return (term){.kind = unique ? TERM_ID : TERM_N, .variable = pick(m, m->seen.nodes)};
}

term random_route_term(maker *m) {
    term t = {.kind = TERM_LENGTH, .variable = pick(m, m->seen.routes)};
    if (m->arbitrary_routes >> t.variable & 1 || one_in(m->random, 2)) return t;
    t.kind = m->q->paths >> t.variable & 1 && one_in(m->random, 2) ? TERM_NODE_DIGEST : TERM_EDGE_DIGEST;
    return t;
}

term random_term(maker *m) {
    return m->seen.routes && one_in(m->random, 3) ? random_route_term(m) : random_property(m);
}

static term constant_for(maker *m, term property) {
    term constant = {.kind = TERM_CONSTANT, .constant = random_datum(m->random, true)};
    if (property.kind == TERM_ID) constant.constant = random_id(m);
    if (property.kind == TERM_K || property.kind == TERM_HOP_K)
        constant.constant = (datum){DATUM_INTEGER, below(m->random, m->g->edge_count + 1)};
    if (one_in(m->random, 40)) constant.constant = NO_DATUM;
    return constant;
}

/* Mostly the same property of another variable, as in a.n < b.n. */
static term counterpart(maker *m, term property) {
    if (property.kind > TERM_W || one_in(m->random, 4)) return random_property(m);
    bool of_node = property.kind == TERM_ID || property.kind == TERM_N;
    property.variable = pick(m, of_node ? m->seen.nodes : m->seen.relationships);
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

static int combine(maker *m, test_kind kind, int a, int b) {
    return add_condition(m, (condition){.kind = kind, .a = a, .b = b});
}

static int random_hop_condition(maker *m, bool of_nodes) {
    term property = {.kind = of_nodes ? TERM_STOP_N : one_in(m->random, 3) ? TERM_HOP_K : TERM_HOP_W};
    return add_condition(m, random_comparison(m, property, !one_in(m->random, 3)));
}

static int random_route_condition(maker *m) {
    static const test_kind quantifiers[] = {TEST_ALL, TEST_ALL, TEST_ALL, TEST_NONE, TEST_NONE, TEST_ANY};
    int route = pick(m, m->seen.routes);
    if (m->arbitrary_routes >> route & 1 || one_in(m->random, 3))
        return add_condition(
            m, random_comparison(m, (term){.kind = TERM_LENGTH, .variable = route}, !one_in(m->random, 5)));
    bool of_nodes = m->q->paths >> route & 1 && one_in(m->random, 2);
    int hop = random_hop_condition(m, of_nodes);
    if (one_in(m->random, 4)) {
        int other = random_hop_condition(m, of_nodes);
        hop = combine(m, one_in(m->random, 2) ? TEST_AND : TEST_OR, hop, other);
    }
    test_kind kind = quantifiers[below(m->random, SM_COUNT_OF(quantifiers))];
    return add_condition(m, (condition){kind, .a = route, .b = hop, .of_nodes = of_nodes});
}

/* Mostly a single relationship, and mostly negated. */
static int random_predicate(maker *m) {
    maker inner = *m;
    int index = m->q->predicate_count++;
    inner.c = &m->q->predicates[index];
    inner.c->counted = one_in(m->random, 8);
    inner.seen.relationships = 0;
    m->q->outer_nodes[index] = m->seen.nodes;
    bool uniform = one_in(m->random, 2);
    add_pattern(&inner, 2 + one_in(m->random, 3) + one_in(m->random, 8), uniform);
    if (one_in(m->random, 4)) add_where(&inner, uniform);
    m->node_count = inner.node_count;
    m->relationship_count = inner.relationship_count;
    m->route_count = inner.route_count;
    int test = combine(m, TEST_PATTERN, index, 0);
    return one_in(m->random, 3) ? test : combine(m, TEST_NOT, test, 0);
}

static bool wants_predicate(maker *m, int odds) {
    return m->theme == THEME_SUBQUERIES && m->q->predicate_count < MOST_PREDICATES && one_in(m->random, odds);
}

static int random_condition(maker *m, int depth) {
    condition c = {0};
    if (depth && one_in(m->random, 4)) {
        c.kind = (test_kind)(TEST_NOT + below(m->random, 4));
        c.a = random_condition(m, depth - 1);
        c.b = c.kind == TEST_NOT ? c.a : random_condition(m, depth - 1);
    } else if (m->seen.routes && one_in(m->random, 2)) {
        return random_route_condition(m);
    } else if (wants_predicate(m, 6)) {
        return random_predicate(m);
    } else if (one_in(m->random, 4)) {
        c.kind = (test_kind)(TEST_LABEL + below(m->random, m->seen.relationships ? 4 : 3));
        unsigned variables = c.kind == TEST_OTHER_RELATIONSHIP ? m->seen.relationships : m->seen.nodes;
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
    m->c->where = old == UNBOUND ? added : combine(m, TEST_AND, old, added);
}

/* The same test on every node, or on every edge. */
static void require_of_all(maker *m) {
    bool of_edges = one_in(m->random, 2);
    condition c = random_comparison(m, (term){.kind = of_edges ? TERM_W : TERM_N}, true);
    term *property = &c.terms[c.terms[0].kind == TERM_CONSTANT];
    for (int i = 0; i < (of_edges ? m->c->relationship_count : m->member_count); i++) {
        const relationship_pattern *r = &m->c->relationships[i];
        bool of_hops = of_edges && r->variable_length;
        if (of_edges) property->kind = of_hops ? TERM_HOP_W : TERM_W;
        property->variable = of_edges ? r->variable : m->members[i];
        int test = add_condition(m, c);
        require(m, of_hops ? combine(m, TEST_ALL, r->list, test) : test);
    }
}

/* Two of the clause's nodes differ, or their ids do. */
static void require_different(maker *m) {
    int a = m->members[0], b = m->members[m->member_count - 1];
    condition by_id = {TEST_NE,
                       .terms = {{.kind = TERM_ID, .variable = a}, {.kind = TERM_ID, .variable = b}}};
    require(m, one_in(m->random, 2) ? add_condition(m, by_id) : combine(m, TEST_OTHER_NODE, a, b));
}

void add_where(maker *m, bool uniform) {
    if (uniform && one_in(m->random, 4)) require_of_all(m);
    if (one_in(m->random, 6)) require_different(m);
    int odds = m->theme == THEME_COUNTING ? 6 : uniform ? 4 : 2;
    for (int i = 0; i < 2 && one_in(m->random, odds); i++) require(m, random_condition(m, 2));
    if (wants_predicate(m, 3)) require(m, random_predicate(m));
}
