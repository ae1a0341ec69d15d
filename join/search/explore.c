/* The recursion. Needed nodes are bound first, one row at a time. What is left is only counted: it falls into
 * parts that share no arc, no test and no contested or banned candidate, whose counts multiply and are
 * remembered. The leader runs alone until a node's branches prove long, and then shares the rest of them out.
 */
#include "join/search/searcher.h"

#include <pthread.h>
#include <string.h>

#include "storage/runtime/pool.h"

enum { STEPS_BETWEEN_CHECKS = 64, STEPS_BEFORE_SHARING = 2048, ENOUGH_TO_SHARE = 8, LAST_DEPTH = 63 };
/* Sizes of parts, in nodes, at which looking for a saving costs about as much as it saves. */
enum { LEAST_PART_TO_MERGE = 6, MOST_UNCACHED = 4 };

/* The branching on one node. */
typedef struct {
    sm_node_set part, open, twins;
    uint32_t node, depth;
    uint64_t weight;        /* of a row; 0 if the part is only counted */
    sm_saved_domain *saved; /* the part's, in order */
    uint64_t count;         /* so far; with rows, only whether there were any */
    uint64_t conflict;
    bool is_decided; /* the other branches cannot change the outcome */
} choice;

static uint64_t explore(sm_searcher *s, sm_node_set nodes, uint64_t weight);

static uint64_t reasons_of(const sm_searcher *s, sm_node_set nodes) {
    uint64_t reasons = 0;
    for (uint32_t n; (n = sm_nodes_take(&nodes)) != SM_NONE;) reasons |= s->reasons[n];
    return reasons;
}

static void save(sm_searcher *s, choice *c) {
    sm_node_set left = c->part;
    c->saved = (sm_saved_domain *)s->top;
    for (uint32_t n; (n = sm_nodes_take(&left)) != SM_NONE;)
        *(sm_saved_domain *)sm_searcher_push(s, sizeof *c->saved) =
            (sm_saved_domain){s->domains[n], s->reasons[n]};
}

static void restore(sm_searcher *s, const choice *c) {
    sm_node_set left = c->part;
    const sm_saved_domain *saved = c->saved;
    for (uint32_t n; (n = sm_nodes_take(&left)) != SM_NONE; saved++) {
        s->domains[n] = saved->domain;
        s->reasons[n] = saved->reason;
    }
    s->open = c->open;
    s->depth = c->depth;
}

static uint64_t reason_of(const choice *c) {
    return (uint64_t)1 << SM_MIN(c->depth, (uint32_t)LAST_DEPTH);
}

static uint64_t take_branch(sm_searcher *s, const choice *c, const sm_branch *branch) {
    if (++s->tallies.steps % STEPS_BETWEEN_CHECKS == 0)
        s->rc = s->team->is_over ? RC_STOP : sm_job_check(s->team->matching->job);
    char *top = s->top;
    uint64_t count = 0;
    s->open = c->part;
    s->depth = c->depth + 1;
    if (s->rc == RC_OK && sm_searcher_choose(s, c->node, c->twins, branch->candidate, reason_of(c)))
        count = explore(s, s->open, c->weight);
    else
        s->tallies.failures++;
    restore(s, c);
    s->top = top;
    return sm_weight_product(count, branch->copies);
}

static void add_outcome(sm_searcher *s, choice *c, uint64_t count) {
    c->count = sm_capped_sum(c->count, count);
    if (count) {
        c->is_decided |=
            !c->weight && (c->count == SM_TOO_MANY || s->team->matching->pattern->ignores_repeats);
    } else if (!c->is_decided && !(s->conflict & reason_of(c))) {
        /* The failure does not follow from this choice, so every other would meet it too. */
        c->conflict = s->conflict;
        c->is_decided = true;
        s->tallies.jumps++;
    } else if (!c->is_decided) {
        c->conflict |= c->depth < LAST_DEPTH ? s->conflict & ~reason_of(c) : s->conflict;
    }
}

typedef struct {
    const sm_searcher *leader;
    choice *choice;
    const sm_branch *branches;
    pthread_mutex_t lock;
} sharing;

static sm_rc take_shared_branch(void *context, unsigned worker, size_t index) {
    sharing *shared = context;
    const sm_searcher *leader = shared->leader;
    sm_searcher *s = leader->team->helpers[worker];
    uint32_t nodes = leader->team->space->node_count;
    memcpy(s->domains, leader->domains, nodes * sizeof *s->domains);
    memcpy(s->reasons, leader->reasons, nodes * sizeof *s->reasons);
    uint64_t count = take_branch(s, shared->choice, &shared->branches[index]);
    if (s->rc != RC_OK) {
        leader->team->is_over = true;
        return s->rc;
    }
    pthread_mutex_lock(&shared->lock);
    add_outcome(s, shared->choice, count);
    bool is_decided = shared->choice->is_decided;
    pthread_mutex_unlock(&shared->lock);
    if (is_decided) leader->team->is_over = true;
    return is_decided ? RC_STOP : RC_OK;
}

static void share(sm_searcher *s, choice *c, const sm_branch *branches, uint32_t count) {
    sm_job *job = s->team->matching->job;
    sharing shared = {s, c, branches, PTHREAD_MUTEX_INITIALIZER};
    s->rc = sm_parallel_for(job, count, take_shared_branch, &shared);
    if (s->rc == RC_STOP && c->is_decided) s->rc = RC_OK;
    s->team->is_over = false;
    for (unsigned w = 0; w < sm_workers(job); w++) s->team->helpers[w]->rc = RC_OK;
    s->shared_steps += STEPS_BEFORE_SHARING;
}

static void take_branches(sm_searcher *s, choice *c, const sm_branch *branches, uint32_t count) {
    uint64_t start = s->tallies.steps + s->shared_steps;
    for (uint32_t i = 0; i < count && !c->is_decided && s->rc == RC_OK; i++) {
        if (s->is_leader && s->tallies.steps + s->shared_steps - start >= STEPS_BEFORE_SHARING &&
            count - i >= SM_MIN(2 * sm_workers(s->team->matching->job), (unsigned)ENOUGH_TO_SHARE)) {
            share(s, c, branches + i, count - i);
            return;
        }
        add_outcome(s, c, take_branch(s, c, &branches[i]));
    }
}

/* Lists the domain's first candidates, and takes them off it. */
static uint32_t list_branches(sm_domain *domain, sm_branch *out) {
    uint32_t count = 0;
    for (; domain->length && count + 64 <= MOST_BRANCHES_AT_ONCE; domain->length--, domain->blocks++)
        for (uint64_t bits = domain->blocks->bits; bits; bits &= bits - 1)
            out[count++] = (sm_branch){sm_lowest_candidate(domain->blocks->index, bits), .copies = 1};
    return count;
}

static uint64_t branch_on(sm_searcher *s, sm_node_set part, uint32_t node, uint64_t weight) {
    char *top = s->top;
    choice c = {.part = part, .open = s->open, .node = node, .depth = s->depth, .weight = weight};
    bool uses_symmetry = !weight && s->team->options.breaks_symmetry;
    if (uses_symmetry) c.twins = sm_searcher_twins(s, part, node);
    bool merges = uses_symmetry && !sm_nodes_any(c.twins) && sm_nodes_count(part) >= LEAST_PART_TO_MERGE &&
                  !sm_nodes_any(sm_nodes_both(part, s->team->space->tested));
    c.conflict = s->reasons[node] | reasons_of(s, c.twins);
    save(s, &c);
    sm_domain left = s->domains[node];
    sm_branch *branches =
        sm_searcher_push(s, SM_MIN(left.size, (uint32_t)MOST_BRANCHES_AT_ONCE) * sizeof *branches);
    while (left.length && !c.is_decided && s->rc == RC_OK) {
        uint32_t listed = list_branches(&left, branches);
        uint32_t count = merges ? sm_searcher_merge(s, part, branches, listed) : listed;
        if (count < listed) c.conflict |= reasons_of(s, part);
        take_branches(s, &c, branches, count);
    }
    s->top = top;
    s->conflict = c.conflict;
    /* The node took the highest vertex among its twins, as any of them could have. */
    return sm_weight_product(c.count, sm_nodes_count(c.twins) + 1);
}

static bool has_edge_between(const sm_neighbour_table *table, sm_domain from, sm_domain to) {
    for (const sm_bit_block *b = from.blocks; b < from.blocks + from.length; b++) {
        for (uint64_t bits = b->bits; bits; bits &= bits - 1) {
            sm_neighbours row = sm_neighbours_of(table, sm_lowest_candidate(b->index, bits));
            if (sm_domains_overlap((sm_domain){(sm_bit_block *)row.at, (uint32_t)(row.end - row.at), 0}, to))
                return true;
        }
    }
    return false;
}

/* Those of `others` with which the node has a ban that some pair of their candidates would break. */
static sm_node_set banned_with(const sm_searcher *s, uint32_t node, sm_node_set others) {
    sm_node_set found = {0};
    sm_arcs bans = s->nodes[node].bans;
    for (const sm_arc *ban = bans.items; ban < bans.items + bans.count; ban++) {
        if (!sm_nodes_have(&others, ban->to)) continue;
        sm_domain here = s->domains[node], there = s->domains[ban->to];
        if (here.size <= there.size ? has_edge_between(ban->forth, here, there)
                                    : has_edge_between(ban->back, there, here))
            sm_nodes_add(&found, ban->to);
    }
    return found;
}

/* Takes the part of the lowest node out of `nodes`. */
static sm_node_set take_part(const sm_searcher *s, sm_node_set *nodes) {
    sm_node_set part = {0}, reached = {0}, left = *nodes;
    for (uint32_t n = sm_nodes_take(&left); n != SM_NONE; n = sm_nodes_take(&reached)) {
        sm_nodes_add(&part, n);
        reached = sm_nodes_either(reached, sm_nodes_both(s->nodes[n].linked, left));
        left = sm_nodes_without(left, reached);
        sm_node_set rivals = sm_nodes_both(s->nodes[n].rivals, left);
        for (uint32_t rival; (rival = sm_nodes_take(&rivals)) != SM_NONE;) {
            if (!sm_domains_overlap(s->domains[n], s->domains[rival])) continue;
            sm_nodes_add(&reached, rival);
            sm_nodes_remove(&left, rival);
        }
        if (!s->nodes[n].bans.count) continue;
        reached = sm_nodes_either(reached, banned_with(s, n, left));
        left = sm_nodes_without(left, reached);
    }
    *nodes = left;
    return part;
}

/* For a part in which nothing but rivalry, of all with all, is left. */
static bool count_in_closed_form(sm_searcher *s, sm_node_set part, uint64_t *out) {
    sm_domain *domains = (sm_domain *)s->top;
    uint32_t count = 0;
    sm_node_set left = part;
    for (uint32_t n; (n = sm_nodes_take(&left)) != SM_NONE;) {
        if (s->nodes[n].tests.count || sm_nodes_any(sm_nodes_both(s->nodes[n].linked, part))) return false;
        if (s->nodes[n].bans.count && sm_nodes_any(banned_with(s, n, left))) return false;
        sm_node_set others = sm_nodes_without(left, s->nodes[n].rivals);
        for (uint32_t other; (other = sm_nodes_take(&others)) != SM_NONE;)
            if (sm_domains_overlap(s->domains[n], s->domains[other])) return false;
        domains[count++] = s->domains[n];
    }
    if (!sm_count_distinct(&s->distinct, domains, count, out)) return false;
    s->tallies.closed_forms++;
    return true;
}

static uint64_t count_part(sm_searcher *s, sm_node_set part) {
    if (sm_nodes_any(sm_nodes_both(part, s->team->space->tested)))
        return branch_on(s, part, sm_searcher_pick(s, part, part), 0);
    uint64_t count;
    bool is_small = sm_nodes_count(part) <= MOST_UNCACHED;
    if (is_small && count_in_closed_form(s, part, &count)) {
        if (!count) s->conflict = reasons_of(s, part);
        return count;
    }
    sm_part_key key = sm_part_key_of(part, s->domains);
    if (sm_part_cache_find(s->team->cache, &key, &count)) {
        s->tallies.cache_hits++;
        if (!count) s->conflict = reasons_of(s, part);
        return count;
    }
    uint64_t start = s->tallies.steps + s->shared_steps;
    if (is_small || !count_in_closed_form(s, part, &count))
        count = branch_on(s, part, sm_searcher_pick(s, part, part), 0);
    else if (!count)
        s->conflict = reasons_of(s, part);
    if (s->rc == RC_OK)
        sm_part_cache_add(s->team->cache, &key, count, s->tallies.steps + s->shared_steps - start + 1);
    return count;
}

/* Counts the parts of `*nodes` that have no node in `needed`, and leaves the others there. The largest goes
 * last, as a zero among the rest saves it. */
static uint64_t count_parts(sm_searcher *s, sm_node_set *nodes, sm_node_set needed) {
    sm_node_set left = *nodes, largest = {0};
    uint64_t product = 1;
    *nodes = (sm_node_set){0};
    while (product && s->rc == RC_OK && sm_nodes_any(left)) {
        sm_node_set part = take_part(s, &left);
        if (sm_nodes_any(sm_nodes_both(part, needed))) {
            *nodes = sm_nodes_either(*nodes, part);
            continue;
        }
        if (sm_nodes_count(part) > sm_nodes_count(largest)) {
            sm_node_set smaller = largest;
            largest = part;
            part = smaller;
        }
        if (!sm_nodes_any(part)) continue;
        s->tallies.products++;
        product = sm_weight_product(product, count_part(s, part));
    }
    if (!product || s->rc != RC_OK || !sm_nodes_any(largest)) return product;
    return sm_weight_product(product, count_part(s, largest));
}

static void emit(sm_searcher *s, uint64_t weight) {
    const sm_search_team *team = s->team;
    if (team->matching->pattern->ignores_repeats) weight = 1;
    if (weight == SM_TOO_MANY) {
        s->rc = sm_fail_overflow(team->matching->job);
        return;
    }
    sm_node_set needed = team->needed;
    for (uint32_t n; (n = sm_nodes_take(&needed)) != SM_NONE;)
        s->tester.binding.nodes[n] = team->space->vertices[sm_bound_candidate(s, n)];
    s->rc = s->tester.host->emit(s->tester.host, s->tester.worker, &s->tester.binding, weight);
}

/* With no weight, counts the matches of the nodes. With one, reports them, and returns 0 only if there are
 * none. */
static uint64_t explore(sm_searcher *s, sm_node_set nodes, uint64_t weight) {
    sm_node_set needed = sm_nodes_both(nodes, s->team->needed);
    uint64_t count = 1;
    if (s->team->options.counts_in_bulk)
        count = count_parts(s, &nodes, needed);
    else if (!sm_nodes_any(needed) && sm_nodes_any(nodes))
        count = branch_on(s, nodes, sm_searcher_pick(s, nodes, nodes), 0);
    if (!weight || !count || s->rc != RC_OK) return count;
    weight = sm_weight_product(weight, count);
    if (sm_nodes_any(needed)) return branch_on(s, nodes, sm_searcher_pick(s, nodes, needed), weight);
    emit(s, weight);
    return count;
}

sm_rc sm_searcher_run(sm_searcher *s, uint64_t weight) {
    s->open = (sm_node_set){0};
    for (uint32_t n = 0; n < s->team->space->node_count; n++) {
        if (!s->nodes[n].domain.size) return RC_OK;
        s->domains[n] = s->nodes[n].domain;
        s->reasons[n] = 0;
        sm_nodes_add(&s->open, n);
    }
    s->changed = s->open;
    char *top = s->floor = s->top;
    s->rc = RC_OK;
    if (sm_searcher_propagate(s)) explore(s, s->open, weight);
    s->top = top;
    return s->rc;
}
