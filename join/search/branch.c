/* Decides what to branch on, and finds the branches that need not be taken. */
#include "join/search/searcher.h"

/* Few candidates make few branches, and many links narrow much and split early. A node without links can be
 * counted in closed form, and so can a leaf once its neighbour is bound: they wait. */
static double cost_of_branching(uint32_t candidates, uint32_t links) {
    return candidates * (links == 0 ? 1e12 : links == 1 ? 100 : 1.0 / (links * links));
}

uint32_t sm_searcher_pick(const sm_searcher *s, sm_node_set part, sm_node_set eligible) {
    uint32_t best = SM_NONE;
    double best_cost = 0;
    for (uint32_t n; (n = sm_nodes_take(&eligible)) != SM_NONE;) {
        double cost =
            cost_of_branching(s->domains[n].size, sm_nodes_count(sm_nodes_both(s->nodes[n].linked, part)));
        if (best == SM_NONE || cost < best_cost) {
            best = n;
            best_cost = cost;
        }
    }
    return best;
}

static uint32_t swapped(uint32_t x, uint32_t a, uint32_t b) {
    return x == a ? b : x == b ? a : x;
}

/* Whether each of the arcs of `a` into the part is among those of `b`, once the two have changed places. */
static bool arcs_carry_over(const sm_node_set *part, uint32_t a, sm_arcs of_a, uint32_t b, sm_arcs of_b) {
    for (const sm_arc *arc = of_a.items; arc < of_a.items + of_a.count; arc++) {
        if (!sm_nodes_have(part, arc->to)) continue;
        const sm_arc *other = of_b.items, *end = of_b.items + of_b.count;
        while (other < end && (other->to != swapped(arc->to, a, b) || other->forth != arc->forth)) other++;
        if (other == end) return false;
    }
    return true;
}

static bool has_arcs_of(const sm_searcher *s, const sm_node_set *part, uint32_t b, uint32_t a) {
    return arcs_carry_over(part, a, s->nodes[a].arcs, b, s->nodes[b].arcs) &&
           arcs_carry_over(part, a, s->nodes[a].bans, b, s->nodes[b].bans);
}

static bool are_twins(const sm_searcher *s, sm_node_set part, uint32_t a, uint32_t b) {
    if (!sm_domains_equal(s->domains[a], s->domains[b]) || s->nodes[b].tests.count) return false;
    sm_node_set x = s->nodes[a].rivals, y = s->nodes[b].rivals;
    sm_nodes_add(&x, a);
    sm_nodes_add(&y, b);
    return !sm_nodes_any(sm_nodes_both(part, sm_nodes_without(sm_nodes_either(x, y), sm_nodes_both(x, y)))) &&
           has_arcs_of(s, &part, a, b) && has_arcs_of(s, &part, b, a);
}

sm_node_set sm_searcher_twins(const sm_searcher *s, sm_node_set part, uint32_t node) {
    sm_node_set twins = {0}, rivals = sm_nodes_both(s->nodes[node].rivals, part);
    for (uint32_t rival; !s->nodes[node].tests.count && (rival = sm_nodes_take(&rivals)) != SM_NONE;)
        if (are_twins(s, part, node, rival)) sm_nodes_add(&twins, rival);
    return twins;
}

static void mark(const sm_searcher *s, sm_domain domain, bool is_on) {
    for (const sm_bit_block *b = domain.blocks; b < domain.blocks + domain.length; b++)
        s->marks[b->index] = is_on ? b->bits : 0;
}

static uint64_t bit_in(uint64_t index, uint32_t candidate) {
    return (uint64_t)(index == candidate / 64) << candidate % 64;
}

/* The hash of a union of disjoint sets is the sum of theirs. */
static uint64_t hash_bits(uint64_t index, uint64_t bits) {
    return bits * (sm_stir(0, index) | 1);
}

static void hash_row(const sm_searcher *s, const sm_arc *arc, sm_branch *branch) {
    uint64_t sum = 0, index = branch->candidate / 64;
    for (sm_neighbours row = sm_neighbours_of(arc->forth, branch->candidate); row.at < row.end; row.at++)
        sum += hash_bits(row.at->index, row.at->bits & s->marks[row.at->index]);
    uint64_t own = hash_bits(index, s->marks[index] & bit_in(index, branch->candidate));
    branch->hash = sm_stir(branch->hash, sum);
    branch->hash_with_self = sm_stir(branch->hash_with_self, sum + own);
}

static void hash_arcs(const sm_searcher *s, sm_node_set part, uint32_t node, sm_branch *branches,
                      uint32_t count) {
    const sm_space_node *n = &s->nodes[node];
    for (const sm_arc *arc = n->arcs.items; arc < n->arcs.items + n->arcs.count; arc++) {
        if (!sm_nodes_have(&part, arc->to)) continue;
        mark(s, s->domains[arc->to], true);
        for (sm_branch *branch = branches; branch < branches + count; branch++)
            if (sm_domain_has(s->domains[node], branch->candidate)) hash_row(s, arc, branch);
        mark(s, s->domains[arc->to], false);
    }
}

static bool row_has(sm_neighbours row, uint32_t candidate) {
    return sm_neighbours_in(&row, candidate / 64) >> candidate % 64 & 1;
}

static uint64_t take_bits(sm_neighbours *row, uint64_t index) {
    return row->at < row->end && row->at->index == index ? row->at++->bits : 0;
}

/* Whether, within `domain`, the row of `b` is that of `a` with the two changed for each other. */
static bool rows_mirror(const sm_neighbour_table *table, sm_domain domain, uint32_t a, uint32_t b) {
    sm_neighbours x = sm_neighbours_of(table, a), y = sm_neighbours_of(table, b);
    if (sm_domain_has(domain, a) && (row_has(x, a) != row_has(y, b) || row_has(x, b) != row_has(y, a)))
        return false;
    sm_neighbours within = {domain.blocks, domain.blocks + domain.length};
    while (x.at < x.end || y.at < y.end) {
        uint64_t index =
            SM_MIN(x.at < x.end ? x.at->index : UINT64_MAX, y.at < y.end ? y.at->index : UINT64_MAX);
        uint64_t differences = take_bits(&x, index) ^ take_bits(&y, index);
        if (differences & sm_neighbours_in(&within, index) & ~bit_in(index, a) & ~bit_in(index, b))
            return false;
    }
    return true;
}

static bool arcs_mirror(const sm_searcher *s, const sm_node_set *part, sm_arcs arcs, uint32_t a, uint32_t b) {
    for (const sm_arc *arc = arcs.items; arc < arcs.items + arcs.count; arc++)
        if (sm_nodes_have(part, arc->to) && !rows_mirror(arc->forth, s->domains[arc->to], a, b)) return false;
    return true;
}

static bool can_swap(const sm_searcher *s, sm_node_set part, uint32_t a, uint32_t b) {
    sm_node_set left = part;
    for (uint32_t node; (node = sm_nodes_take(&left)) != SM_NONE;) {
        const sm_space_node *n = &s->nodes[node];
        bool has_a = sm_domain_has(s->domains[node], a);
        if (has_a != sm_domain_has(s->domains[node], b)) return false;
        if (has_a && !(arcs_mirror(s, &part, n->arcs, a, b) && arcs_mirror(s, &part, n->bans, a, b)))
            return false;
    }
    return true;
}

uint32_t sm_searcher_merge(sm_searcher *s, sm_node_set part, sm_branch *branches, uint32_t count) {
    sm_node_set left = part;
    for (uint32_t node; (node = sm_nodes_take(&left)) != SM_NONE;) {
        bool has_any = false;
        mark(s, s->domains[node], true);
        for (sm_branch *branch = branches; branch < branches + count; branch++) {
            if (!sm_bit(s->marks, branch->candidate)) continue;
            branch->hash = sm_stir(branch->hash, node);
            branch->hash_with_self = sm_stir(branch->hash_with_self, node);
            has_any = true;
        }
        mark(s, s->domains[node], false);
        if (has_any) hash_arcs(s, part, node, branches, count);
    }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        sm_branch *same = branches;
        while (same < branches + kept &&
               ((same->hash != branches[i].hash && same->hash_with_self != branches[i].hash_with_self) ||
                !can_swap(s, part, same->candidate, branches[i].candidate)))
            same++;
        if (same < branches + kept)
            same->copies++;
        else
            branches[kept++] = branches[i];
    }
    s->tallies.merged_branches += count - kept;
    return kept;
}
