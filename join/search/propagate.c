/* Narrows the domains after a choice. */
#include "join/search/searcher.h"

/* Where a narrower version of the domain can be written, front to back, while it is read. */
static sm_bit_block *room_for(const sm_searcher *s, sm_domain domain) {
    bool is_own = (uintptr_t)domain.blocks - (uintptr_t)s->floor < (uintptr_t)(s->top - s->floor);
    return is_own ? domain.blocks : (sm_bit_block *)s->top;
}

static inline void append(sm_domain *domain, uint64_t index, uint64_t bits) {
    domain->blocks[domain->length] = (sm_bit_block){bits, index};
    domain->length += bits != 0;
    domain->size += sm_ones(bits);
}

/* Takes what was written to the domain's room. */
static inline bool narrow(sm_searcher *s, uint32_t node, sm_domain domain, uint64_t reason) {
    if (domain.size == s->domains[node].size) return true;
    if (!domain.size) {
        s->conflict = s->reasons[node] | reason;
        return false;
    }
    if (domain.blocks == (sm_bit_block *)s->top) sm_searcher_push(s, domain.length * sizeof(sm_bit_block));
    s->domains[node] = domain;
    s->reasons[node] |= reason;
    sm_nodes_add(&s->changed, node);
    return true;
}

static bool exclude(sm_searcher *s, uint32_t node, uint32_t candidate, uint64_t reason) {
    sm_domain old = s->domains[node];
    if (!sm_domain_has(old, candidate)) return true;
    sm_domain domain = {room_for(s, old), 0, old.size - 1};
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length; b++) {
        uint64_t bits = b->bits & ~((uint64_t)(b->index == candidate / 64) << candidate % 64);
        domain.blocks[domain.length] = (sm_bit_block){bits, b->index};
        domain.length += bits != 0;
    }
    bool was_changed = sm_nodes_have(&s->changed, node);
    if (!narrow(s, node, domain, reason)) return false;
    if (!was_changed && domain.size > 1) sm_nodes_remove(&s->changed, node);
    return true;
}

static sm_domain neighbours_of_one(const sm_searcher *s, sm_neighbours row, sm_domain old) {
    sm_domain domain = {room_for(s, old), 0, 0};
    const sm_bit_block *b = old.blocks, *end = b + old.length;
    while (row.at < row.end && b < end) {
        if (b->index < row.at->index) {
            b = sm_blocks_seek(b + 1, end, row.at->index);
        } else if (row.at->index < b->index) {
            row.at = sm_blocks_seek(row.at + 1, row.end, b->index);
        } else {
            append(&domain, b->index, b->bits & row.at->bits);
            b++;
            row.at++;
        }
    }
    return domain;
}

/* Strikes the rows of `from` off a copy of `old`; what remains there has no neighbour. */
static sm_domain neighbours_by_rows(const sm_searcher *s, const sm_arc *arc, sm_domain from, sm_domain old) {
    uint64_t *marks = s->marks;
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length; b++) marks[b->index] = b->bits;
    for (const sm_bit_block *b = from.blocks; b < from.blocks + from.length; b++)
        for (uint64_t bits = b->bits; bits; bits &= bits - 1)
            for (sm_neighbours row = sm_neighbours_of(arc->forth, sm_lowest_candidate(b->index, bits));
                 row.at < row.end; row.at++)
                marks[row.at->index] &= ~row.at->bits;
    sm_domain domain = {room_for(s, old), 0, 0};
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length; b++) {
        uint64_t lonely = marks[b->index];
        marks[b->index] = 0;
        append(&domain, b->index, b->bits & ~lonely);
    }
    return domain;
}

/* Asks each candidate of `old` for one neighbour in `from`. */
static sm_domain neighbours_by_probes(const sm_searcher *s, const sm_arc *arc, sm_domain from,
                                      sm_domain old) {
    uint64_t *marks = s->marks;
    for (const sm_bit_block *b = from.blocks; b < from.blocks + from.length; b++) marks[b->index] = b->bits;
    sm_domain domain = {room_for(s, old), 0, 0};
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length; b++) {
        uint64_t kept = b->bits;
        for (uint64_t bits = kept; bits; bits &= bits - 1) {
            sm_neighbours row = sm_neighbours_of(arc->back, sm_lowest_candidate(b->index, bits));
            while (row.at < row.end && !(row.at->bits & marks[row.at->index])) row.at++;
            if (row.at == row.end) kept ^= bits & -bits;
        }
        append(&domain, b->index, kept);
    }
    for (const sm_bit_block *b = from.blocks; b < from.blocks + from.length; b++) marks[b->index] = 0;
    return domain;
}

static bool narrow_neighbours(sm_searcher *s, uint32_t node) {
    const sm_space_node *n = &s->nodes[node];
    sm_domain from = s->domains[node];
    for (const sm_arc *arc = n->arcs.items; arc < n->arcs.items + n->arcs.count; arc++) {
        if (!sm_nodes_have(&s->open, arc->to)) continue;
        sm_domain old = s->domains[arc->to];
        sm_domain domain =
            from.size == 1
                ? neighbours_of_one(s, sm_neighbours_of(arc->forth, sm_bound_candidate(s, node)), old)
            : old.size <= from.size ? neighbours_by_probes(s, arc, from, old)
                                    : neighbours_by_rows(s, arc, from, old);
        if (!narrow(s, arc->to, domain, s->reasons[node])) return false;
    }
    return true;
}

static bool apply_ban(sm_searcher *s, const sm_arc *ban, uint32_t candidate, uint64_t reason) {
    sm_neighbours row = sm_neighbours_of(ban->forth, candidate);
    sm_domain old = s->domains[ban->to], domain = {room_for(s, old), 0, 0};
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length; b++)
        append(&domain, b->index, b->bits & ~sm_neighbours_in(&row, b->index));
    return narrow(s, ban->to, domain, reason);
}

static bool passes_test(sm_searcher *s, const sm_test *test) {
    uint64_t reason = 0;
    for (uint32_t i = 0; i < test->nodes.count; i++) {
        uint32_t node = test->nodes.items[i];
        if (sm_nodes_have(&s->open, node)) return true;
        s->tester.binding.nodes[node] = s->team->space->vertices[sm_bound_candidate(s, node)];
        reason |= s->reasons[node];
    }
    bool holds = false;
    s->rc = sm_tester_holds(&s->tester, test, &holds);
    s->conflict = reason;
    return holds && s->rc == RC_OK;
}

static bool bind(sm_searcher *s, uint32_t node) {
    const sm_space_node *n = &s->nodes[node];
    uint32_t candidate = sm_bound_candidate(s, node);
    sm_nodes_remove(&s->open, node);
    if (!narrow_neighbours(s, node)) return false;
    sm_node_set rivals = sm_nodes_both(n->rivals, s->open);
    for (uint32_t rival; (rival = sm_nodes_take(&rivals)) != SM_NONE;)
        if (!exclude(s, rival, candidate, s->reasons[node])) return false;
    for (const sm_arc *ban = n->bans.items; ban < n->bans.items + n->bans.count; ban++)
        if (sm_nodes_have(&s->open, ban->to) && !apply_ban(s, ban, candidate, s->reasons[node])) return false;
    for (uint32_t i = 0; i < n->tests.count; i++)
        if (!passes_test(s, &s->team->matching->pattern->tests[n->tests.items[i]])) return false;
    return true;
}

static uint32_t smallest_changed(const sm_searcher *s) {
    sm_node_set left = s->changed;
    uint32_t best = sm_nodes_take(&left);
    for (uint32_t n; (n = sm_nodes_take(&left)) != SM_NONE;)
        if (s->domains[n].size < s->domains[best].size) best = n;
    return best;
}

bool sm_searcher_propagate(sm_searcher *s) {
    for (uint32_t node; (node = smallest_changed(s)) != SM_NONE;) {
        sm_nodes_remove(&s->changed, node);
        if (s->domains[node].size > 1 && !s->team->options.prunes) break;
        if (!(s->domains[node].size == 1 ? bind(s, node) : narrow_neighbours(s, node))) return false;
    }
    return true;
}

/* The node is one of `twins` that each need a candidate of their own. */
static bool keep_below(sm_searcher *s, uint32_t node, sm_bit_block limit, uint32_t twins, uint64_t reason) {
    sm_domain old = s->domains[node], domain = {room_for(s, old), 0, 0};
    for (const sm_bit_block *b = old.blocks; b < old.blocks + old.length && b->index <= limit.index; b++)
        append(&domain, b->index, b->index == limit.index ? b->bits & (limit.bits - 1) : b->bits);
    if (domain.size < twins) domain.size = 0;
    return narrow(s, node, domain, reason);
}

bool sm_searcher_choose(sm_searcher *s, uint32_t node, sm_node_set twins, uint32_t candidate,
                        uint64_t reason) {
    s->floor = s->top;
    s->changed = (sm_node_set){0};
    sm_bit_block *only = sm_searcher_push(s, sizeof *only);
    *only = (sm_bit_block){(uint64_t)1 << candidate % 64, candidate / 64};
    s->domains[node] = (sm_domain){only, 1, 1};
    s->reasons[node] = reason;
    for (uint32_t count = sm_nodes_count(twins), twin; (twin = sm_nodes_take(&twins)) != SM_NONE;)
        if (!keep_below(s, twin, *only, count, reason)) return false;
    return bind(s, node) && sm_searcher_propagate(s);
}
