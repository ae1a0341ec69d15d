/* From each promising start, grows an order greedily by the fewest partial matches, and keeps the cheapest.
 * Estimates treat the edges as random, apart from the skew of the degrees. */
#include "star/order.h"

#include <math.h>

enum { MOST_STARTS = 32 };
static const double HUGE_ESTIMATE = 1e100;

typedef struct {
    const sm_pattern *pattern;
    double lookup_cost;
    sm_indexes *incident; /* by node: its relationships */
    double *sizes;        /* by node: its candidates */
    double *domains;      /* by node: the vertices that its edges spread over */
    double *edges;        /* by relationship */
    double (
        *skews)[2]; /* by relationship and end: how much busier a vertex is for being reached by an edge */
} estimator;

double sm_estimate_walks(const sm_catalog *catalog, const sm_pattern_rel *rel) {
    enum { MOST_HOPS_ESTIMATED = 24 };
    double edges = 0, squares = 0, vertices = 1;
    for (uint32_t i = 0; i < rel->types.count; i++) {
        const sm_type_info *type = &catalog->types[rel->types.items[i]];
        edges += (double)type->edges * (rel->is_directed ? 1 : 2);
        double spread =
            sqrt(type->streams[DIRECTION_OUT].squared_degrees * type->streams[DIRECTION_IN].squared_degrees);
        squares += spread * (rel->is_directed ? 1 : 4);
        vertices = SM_MAX(vertices, (double)SM_MAX(type->streams[0].vertices, type->streams[1].vertices));
    }
    /* Past the first hop a walk prefers busy vertices; a hub is taken to be one in both directions. */
    double degree = edges / vertices, growth = edges ? squares / edges : 0, walks = degree, total = 1;
    for (uint32_t hop = 1; hop <= SM_MIN(rel->most_hops, (uint32_t)MOST_HOPS_ESTIMATED);
         hop++, walks *= growth)
        total += walks;
    return SM_MIN(total, HUGE_ESTIMATE);
}

static void estimate_rel(const estimator *e, const sm_catalog *catalog, uint32_t r) {
    const sm_pattern_rel *rel = &e->pattern->rels[r];
    if (rel->is_variable) {
        e->skews[r][0] = e->skews[r][1] = 1;
        e->edges[r] = sm_estimate_walks(catalog, rel) * SM_MAX(e->domains[rel->from], e->domains[rel->to]);
        return;
    }
    double edges = 0, squares[2] = {0, 0};
    for (uint32_t i = 0; i < rel->types.count; i++) {
        const sm_type_info *type = &catalog->types[rel->types.items[i]];
        edges += (double)type->edges;
        for (int end = 0; end < 2; end++) squares[end] += type->streams[end].squared_degrees;
    }
    for (int end = 0; end < 2; end++) {
        double mean = edges / e->domains[end ? rel->to : rel->from];
        /* The root: degrees of different streams agree only in part. */
        e->skews[r][end] = sqrt(SM_MAX(1, squares[end] / edges / SM_MAX(1, mean)));
    }
    e->edges[r] = edges * (rel->is_directed ? 1 : 2);
}

static sm_rc estimator_init(estimator *e, sm_arena *arena, const sm_catalog *catalog, const sm_facts *facts,
                            const sm_candidates *candidates) {
    const sm_pattern *pattern = e->pattern;
    SM_CHECK(SM_NEW(arena, e->incident, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->sizes, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->domains, pattern->node_count));
    SM_CHECK(SM_NEW(arena, e->edges, pattern->rel_count));
    SM_CHECK(SM_NEW(arena, e->skews, pattern->rel_count));
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        e->domains[n] = sm_range_size(facts->domains[n]);
        double share = e->domains[n] / sm_range_size(candidates[n].range);
        e->sizes[n] = pattern->nodes[n].is_seeded ? 1 : SM_MAX(candidates[n].count * share, 1.01);
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        estimate_rel(e, catalog, r);
        SM_CHECK(sm_indexes_add(arena, &e->incident[pattern->rels[r].from], r));
        SM_CHECK(sm_indexes_add(arena, &e->incident[pattern->rels[r].to], r));
    }
    for (uint32_t t = 0; t < pattern->test_count; t++) {
        const sm_test *test = &pattern->tests[t];
        if (test->rels.count == 1 && !test->nodes.count)
            e->edges[test->rels.items[0]] *= sm_test_selectivity(test);
    }
    return RC_OK;
}

typedef struct {
    uint32_t links; /* relationships to bound nodes */
    uint32_t open;  /* relationships to unbound ones */
    double growth;  /* partial matches after binding it, for each one before */
} extension;

static extension extend(const estimator *e, const uint32_t *levels, uint32_t node) {
    extension x = {.growth = e->sizes[node]};
    for (uint32_t i = 0; i < e->incident[node].count; i++) {
        uint32_t r = e->incident[node].items[i];
        const sm_pattern_rel *rel = &e->pattern->rels[r];
        uint32_t other = sm_other_end(rel, node);
        if (other == node) continue;
        if (levels[other] == SM_NONE) {
            x.open++;
            continue;
        }
        double skew = levels[other] ? e->skews[r][other == rel->to] : 1;
        x.growth *= SM_MIN(1, skew * e->edges[r] / e->domains[other] / e->domains[node]);
        x.links++;
    }
    return x;
}

/* A node that leads nowhere waits for the end, where it is counted or at least multiplies nothing. */
static bool is_better(const estimator *e, uint32_t node, extension x, uint32_t rival, extension y) {
    const sm_pattern_node *nodes = e->pattern->nodes;
    bool joins = x.links || nodes[node].is_seeded, rival_joins = y.links || nodes[rival].is_seeded;
    if (joins != rival_joins) return joins;
    bool waits = !x.open && x.links < 2 && x.growth > 1, rival_waits = !y.open && y.links < 2 && y.growth > 1;
    if (waits != rival_waits) return rival_waits;
    if (waits && nodes[node].is_needed != nodes[rival].is_needed) return nodes[node].is_needed;
    if (x.growth != y.growth) return x.growth < y.growth;
    return x.open > y.open;
}

/* Returns the order's cost. */
static double grow_order(const estimator *e, uint32_t start, sm_order *order) {
    const sm_pattern *pattern = e->pattern;
    for (uint32_t n = 0; n < pattern->node_count; n++) order->levels[n] = SM_NONE;
    double rows = 1, cost = 0;
    order->lookups = 0;
    for (uint32_t level = 0; level < pattern->node_count; level++) {
        uint32_t best = level ? SM_NONE : start;
        extension chosen = extend(e, order->levels, start);
        for (uint32_t n = 0; level && n < pattern->node_count; n++) {
            if (order->levels[n] != SM_NONE) continue;
            extension x = extend(e, order->levels, n);
            if (best == SM_NONE || is_better(e, n, x, best, chosen)) {
                best = n;
                chosen = x;
            }
        }
        order->nodes[level] = best;
        order->levels[best] = level;
        order->rows[level] = rows = SM_MIN(rows * chosen.growth, HUGE_ESTIMATE);
        order->lookups += rows * chosen.open;
        bool is_counted = level + 1 == pattern->node_count && !pattern->nodes[best].is_needed;
        cost += is_counted ? 0 : rows;
    }
    return cost + order->lookups * e->lookup_cost;
}

/* The star paper's measure of a good root: many constraints, few candidates. */
static double promise(const estimator *e, uint32_t node) {
    return (1.0 + e->incident[node].count) / e->sizes[node];
}

static bool is_promising(const estimator *e, uint32_t node) {
    uint32_t ahead = 0;
    for (uint32_t n = 0; n < e->pattern->node_count; n++)
        ahead += promise(e, n) > promise(e, node) || (promise(e, n) == promise(e, node) && n < node);
    return ahead < MOST_STARTS;
}

sm_rc sm_order_choose(sm_arena *arena, const sm_catalog *catalog, const sm_pattern *pattern,
                      const sm_facts *facts, const sm_candidates *candidates, double lookup_cost,
                      sm_order *out) {
    estimator e = {.pattern = pattern, .lookup_cost = lookup_cost};
    SM_CHECK(estimator_init(&e, arena, catalog, facts, candidates));
    SM_CHECK(SM_NEW(arena, out->nodes, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->levels, pattern->node_count));
    SM_CHECK(SM_NEW(arena, out->rows, pattern->node_count));
    uint32_t best = 0;
    double least = INFINITY;
    for (uint32_t start = 0; start < pattern->node_count; start++) {
        if (!is_promising(&e, start)) continue;
        double cost = grow_order(&e, start, out);
        if (cost < least) {
            least = cost;
            best = start;
        }
    }
    grow_order(&e, best, out);
    return RC_OK;
}
