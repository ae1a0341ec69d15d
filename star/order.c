/* From each promising start, grows an order greedily by the fewest partial matches, and keeps the cheapest.
 */
#include "star/order.h"

#include <math.h>

enum { MOST_STARTS = 32, MOST_NODES_FOR_WEDGES = 12 };
static const double BINDING_COST = 3, WEDGE_COST = 0.5, MEET_COST = 0.5;
/* The first node's lists are fetched in order. */
static const double ORDERED_LOOKUP_SHARE = 0.25;

typedef struct {
    const sm_estimates *e;
    const sm_pattern *pattern;
    sm_order_options options;
    bool *is_countable;    /* by node, as far as it alone decides */
    uint32_t *first_twins; /* by node */
    double *meet_costs;    /* by level */
    sm_order *order;
} orderer;

/* The chance that the bound end of a relationship has an edge to a given candidate of the other. A vertex
 * that has an edge to a node before `level` is likely to be a busy one. */
static double link_chance(const orderer *o, uint32_t r, uint32_t bound, uint32_t level) {
    const sm_pattern_rel *rel = &o->pattern->rels[r];
    const uint32_t *levels = o->order->levels;
    double skew = 1;
    for (uint32_t i = 0; i < o->e->incident[bound].count; i++) {
        const sm_pattern_rel *arrival = &o->pattern->rels[o->e->incident[bound].items[i]];
        if (arrival == rel || levels[sm_other_end(arrival, bound)] >= level) continue;
        /* The degrees of different types agree only in part. */
        double own = o->e->skews[r][bound == rel->to];
        skew = SM_MAX(skew, sm_indexes_overlap(arrival->types, rel->types) ? own : sqrt(own));
    }
    return SM_MIN(1, skew * o->e->densities[r]);
}

static bool has_link_like(const orderer *o, uint32_t node, uint32_t r, uint32_t own_end) {
    const sm_pattern_rel *rel = &o->pattern->rels[r];
    for (uint32_t i = 0; i < o->e->incident[node].count; i++) {
        uint32_t s = o->e->incident[node].items[i];
        const sm_pattern_rel *other = &o->pattern->rels[s];
        if (sm_other_end(other, node) == sm_other_end(rel, own_end) &&
            other->is_directed == rel->is_directed &&
            o->e->facts->rel_filters[s] == o->e->facts->rel_filters[r] &&
            (!rel->is_directed || (other->from == node) == (rel->from == own_end)))
            return true;
    }
    return false;
}

static bool are_twins(const orderer *o, uint32_t a, uint32_t b) {
    sm_indexes links = o->e->incident[a];
    bool are_alike = o->e->facts->node_filters[a] == o->e->facts->node_filters[b] &&
                     links.count == o->e->incident[b].count;
    for (uint32_t i = 0; are_alike && i < links.count; i++)
        are_alike = has_link_like(o, b, links.items[i], a);
    return are_alike;
}

/* A twin shares the sets of its twin, so only the first of them pays for those. */
static bool has_twin_among(const orderer *o, uint32_t node, bool bound) {
    for (uint32_t n = 0; n < (bound ? o->pattern->node_count : node); n++)
        if (n != node && (o->order->levels[n] != SM_NONE) == bound &&
            o->first_twins[n] == o->first_twins[node])
            return true;
    return false;
}

static uint32_t lists_to_fetch(const orderer *o, uint32_t node) {
    uint32_t lists = 0;
    for (uint32_t i = 0; i < o->e->incident[node].count; i++) {
        uint32_t leaf = sm_other_end(&o->pattern->rels[o->e->incident[node].items[i]], node);
        lists += o->order->levels[leaf] == SM_NONE && !has_twin_among(o, leaf, false);
    }
    return lists;
}

typedef struct {
    uint32_t links; /* relationships to bound nodes */
    uint32_t open;  /* relationships to unbound ones */
    double growth;  /* partial matches after binding it, for each one before */
    double meets;   /* the entries that its intersections handle, over all partial matches */
} extension;

static extension extend(const orderer *o, uint32_t node) {
    extension x = {.growth = o->e->sizes[node]};
    uint32_t latest = 0;
    double shortest = INFINITY;
    for (uint32_t i = 0; i < o->e->incident[node].count; i++) {
        uint32_t r = o->e->incident[node].items[i], other = sm_other_end(&o->pattern->rels[r], node);
        if (other == node) continue;
        if (o->order->levels[other] == SM_NONE) {
            x.open++;
            continue;
        }
        double chance = link_chance(o, r, other, SM_NONE);
        shortest = SM_MIN(shortest, chance * o->e->sizes[node]);
        latest = SM_MAX(latest, o->order->levels[other]);
        /* What is in one list is a busy vertex, and so more likely to be in the next. */
        x.growth *=
            x.links++ ? SM_MIN(1, chance * sqrt(o->e->skews[r][node == o->pattern->rels[r].to])) : chance;
    }
    if (x.links > 1) x.meets = o->order->rows[latest] * shortest;
    return x;
}

/* A node that leads nowhere waits for the end, where it is counted or at least multiplies nothing. */
static bool is_better(const orderer *o, uint32_t node, extension x, uint32_t rival, extension y) {
    const sm_pattern_node *nodes = o->pattern->nodes;
    bool joins = x.links || nodes[node].is_seeded, rival_joins = y.links || nodes[rival].is_seeded;
    if (joins != rival_joins) return joins;
    bool waits = !x.open && (o->is_countable[node] || (x.links < 2 && x.growth > 1));
    bool rival_waits = !y.open && (o->is_countable[rival] || (y.links < 2 && y.growth > 1));
    if (waits != rival_waits) return rival_waits;
    if (waits && o->is_countable[node] != o->is_countable[rival]) return o->is_countable[rival];
    if (fabs(x.growth - y.growth) > 1e-9 * y.growth) return x.growth < y.growth;
    return x.open != y.open ? x.open > y.open : o->e->colours[node] < o->e->colours[rival];
}

static bool can_count_together(const orderer *o, uint32_t a, uint32_t b) {
    for (uint32_t i = 0; i < o->e->incident[a].count; i++)
        if (sm_other_end(&o->pattern->rels[o->e->incident[a].items[i]], a) == b) return false;
    for (const sm_test *test = o->pattern->tests; test < o->pattern->tests + o->pattern->test_count; test++)
        if (sm_indexes_have(test->nodes, a) && sm_indexes_have(test->nodes, b)) return false;
    return !sm_nodes_interfere(o->pattern, o->e->facts, a, b) || o->first_twins[a] == o->first_twins[b];
}

static uint32_t find_tail(const orderer *o) {
    const uint32_t *nodes = o->order->nodes;
    for (uint32_t tail = o->pattern->node_count; tail; tail--) {
        bool fits = o->is_countable[nodes[tail - 1]];
        for (uint32_t level = tail; fits && level < o->pattern->node_count; level++)
            fits = can_count_together(o, nodes[tail - 1], nodes[level]);
        if (!fits) return tail;
    }
    return 0;
}

/* With a `last` node that is next to the start, its other neighbour comes just before it. */
static uint32_t next_to_last(const orderer *o, uint32_t start, uint32_t last) {
    for (int i = 0; last != SM_NONE && i < 2; i++) {
        const uint32_t *rels = o->e->incident[last].items;
        uint32_t other = sm_other_end(&o->pattern->rels[rels[!i]], last);
        if (sm_other_end(&o->pattern->rels[rels[i]], last) == start && other != start) return other;
    }
    return SM_NONE;
}

static void grow_order(const orderer *o, uint32_t start, uint32_t last) {
    const sm_pattern *pattern = o->pattern;
    sm_order *order = o->order;
    for (uint32_t n = 0; n < pattern->node_count; n++) order->levels[n] = SM_NONE;
    double rows = 1;
    uint32_t far = next_to_last(o, start, last);
    order->lookups = order->cost = 0;
    for (uint32_t level = 0; level < pattern->node_count; level++) {
        uint32_t left = pattern->node_count - level;
        uint32_t best = !level ? start : left == 1 ? last : left == 2 ? far : SM_NONE;
        bool is_forced = best != SM_NONE;
        extension chosen = extend(o, is_forced ? best : start);
        for (uint32_t n = 0; !is_forced && n < pattern->node_count; n++) {
            if (order->levels[n] != SM_NONE || n == last || n == far) continue;
            extension x = extend(o, n);
            if (best == SM_NONE || is_better(o, n, x, best, chosen)) {
                best = n;
                chosen = x;
            }
        }
        order->nodes[level] = best;
        order->levels[best] = level;
        order->rows[level] = rows = SM_MIN(rows * chosen.growth, SM_HUGE_ESTIMATE);
        double lookups = rows * lists_to_fetch(o, best);
        order->lookups += lookups;
        order->cost += lookups * o->options.lookup_cost * (level ? 1 : ORDERED_LOOKUP_SHARE);
        order->cost += o->meet_costs[level] = has_twin_among(o, best, true) ? 0 : chosen.meets * MEET_COST;
    }
    order->tail = find_tail(o);
    order->wedge_level = SM_NONE;
    for (uint32_t level = 0; level < order->tail; level++) order->cost += order->rows[level] * BINDING_COST;
}

/* Wedges are counted in whole vertices, with no regard to edges or tests. */
static bool suits_wedges(const orderer *o, uint32_t node) {
    const sm_facts *facts = o->e->facts;
    bool suits = o->is_countable[node];
    for (uint32_t i = 0; i < o->e->incident[node].count; i++) {
        uint32_t r = o->e->incident[node].items[i];
        suits &= !o->pattern->rels[r].is_variable && (!facts->may_repeat[r] || o->pattern->once_per_nodes);
    }
    for (uint32_t c = 0; c < facts->clash_count; c++)
        suits &= !sm_clash_touches(o->pattern, &facts->clashes[c], node);
    for (const sm_test *test = o->pattern->tests; test < o->pattern->tests + o->pattern->test_count; test++)
        suits &= !test->is_probe || !sm_indexes_have(test->nodes, node);
    return suits;
}

/* Recosts an order whose last node has two relationships. */
static void try_wedges(const orderer *o) {
    sm_order *order = o->order;
    uint32_t level = o->pattern->node_count - 2, middle = order->nodes[level + 1], far = order->nodes[level];
    const uint32_t *rels = o->e->incident[middle].items;
    bool is_first_far = sm_other_end(&o->pattern->rels[rels[0]], middle) == far;
    uint32_t inward = rels[is_first_far], onward = rels[!is_first_far];
    uint32_t apex = sm_other_end(&o->pattern->rels[inward], middle);
    if (sm_other_end(&o->pattern->rels[onward], middle) != far || order->levels[apex] + 1 >= level ||
        !suits_wedges(o, far) || o->e->incident[far].count < 2 ||
        o->e->facts->apartness[sm_node_pair(o->pattern, middle, far)] == KEEP_APART)
        return;
    double middles = order->rows[order->levels[apex]] * link_chance(o, inward, apex, order->levels[apex]) *
                     o->e->sizes[middle];
    double wedges = middles * link_chance(o, onward, middle, level) * o->e->sizes[far];
    order->wedge_level = order->levels[apex];
    for (uint32_t bound = level; bound < order->tail; bound++)
        order->cost -= order->rows[bound] * BINDING_COST;
    order->tail = level;
    order->lookups += middles - order->rows[level];
    order->cost += (middles - order->rows[level]) * o->options.lookup_cost - o->meet_costs[level + 1] +
                   (2 * wedges + order->rows[level]) * WEDGE_COST;
}

static bool is_countable(const orderer *o, uint32_t node) {
    const sm_pattern *pattern = o->pattern;
    sm_indexes rels = o->e->incident[node];
    bool is = o->options.counts && !pattern->nodes[node].is_needed && !pattern->nodes[node].is_seeded;
    for (uint32_t i = 0; i < rels.count; i++) {
        const sm_pattern_rel *rel = &pattern->rels[rels.items[i]];
        bool repeats =
            o->e->facts->may_repeat[rels.items[i]] && !pattern->once_per_nodes && !pattern->ignores_repeats;
        is &= !rel->is_needed && rel->from != rel->to && (rels.count == 1 || !repeats);
    }
    for (const sm_test *test = pattern->tests; is && test < pattern->tests + pattern->test_count; test++) {
        bool reads_it = sm_indexes_have(test->nodes, node) || sm_indexes_overlap(test->rels, rels);
        bool is_pushed_down = sm_test_is_filter(test) || test->is_probe;
        for (uint32_t i = 0; reads_it && i < rels.count; i++)
            is_pushed_down |= sm_is_edge_constraint(pattern, test, rels.items[i]);
        is = !reads_it || is_pushed_down;
    }
    return is;
}

/* The star paper's measure of a good root: many constraints, few candidates. */
static double promise(const orderer *o, uint32_t node) {
    return (1.0 + o->e->incident[node].count) / o->e->sizes[node];
}

static bool is_promising(const orderer *o, uint32_t node) {
    uint32_t ahead = 0;
    for (uint32_t n = 0; n < o->pattern->node_count; n++)
        ahead += promise(o, n) > promise(o, node) || (promise(o, n) == promise(o, node) && n < node);
    return ahead < MOST_STARTS;
}

typedef struct {
    uint32_t start, last;
    double cost;
} choice;

static void try_order(const orderer *o, uint32_t start, uint32_t last, choice *best) {
    grow_order(o, start, last);
    if (last != SM_NONE) try_wedges(o);
    double cost = o->order->cost;
    bool is_tie = fabs(cost - best->cost) <= 1e-9 * cost;
    if (is_tie ? o->e->colours[start] < o->e->colours[best->start] : cost < best->cost)
        *best = (choice){start, last, cost};
}

sm_rc sm_order_choose(sm_arena *arena, const sm_estimates *estimates, sm_order_options options,
                      sm_order *out) {
    uint32_t count = estimates->pattern->node_count;
    orderer o = {estimates, estimates->pattern, options, .order = out};
    SM_CHECK(SM_NEW(arena, o.is_countable, count));
    SM_CHECK(SM_NEW(arena, o.meet_costs, count));
    SM_CHECK(SM_NEW(arena, out->nodes, count));
    SM_CHECK(SM_NEW(arena, out->levels, count));
    SM_CHECK(SM_NEW(arena, out->rows, count));
    SM_CHECK(SM_NEW(arena, o.first_twins, count));
    for (uint32_t n = 0; n < count; n++) {
        o.is_countable[n] = is_countable(&o, n);
        while (o.first_twins[n] < n && !are_twins(&o, o.first_twins[n], n)) o.first_twins[n]++;
    }
    bool tries_wedges = options.counts_wedges && count > 3 && count <= MOST_NODES_FOR_WEDGES;
    choice best = {0, SM_NONE, INFINITY};
    for (uint32_t start = 0; start < count; start++) {
        if (!is_promising(&o, start)) continue;
        try_order(&o, start, SM_NONE, &best);
        for (uint32_t last = 0; tries_wedges && last < count; last++)
            if (last != start && estimates->incident[last].count == 2 && suits_wedges(&o, last))
                try_order(&o, start, last, &best);
    }
    try_order(&o, best.start, best.last, &best);
    return RC_OK;
}
