/* The graph that is cut has a vertex for each node, and one for each relationship from a node to itself. */
#include "join/count/blocks.h"

typedef uint64_t members;
static const double FOLD_COST = 1, SCAN_COST = 3; /* of an entry */

#define EACH_MEMBER(index, set)                                                                              \
    for (members left_##index = (set), index; left_##index && ((index) = first_of(left_##index), true);      \
         left_##index &= left_##index - 1)

static inline members only(uint64_t index) {
    return (members)1 << index;
}
static inline uint32_t first_of(members set) {
    return (uint32_t)__builtin_ctzll(set);
}

typedef struct {
    const sm_pattern *pattern;
    members all, nodes, needed;
    members ties[SM_MOST_COUNTED_ELEMENTS];
} tie_graph;

static members rel_members(const sm_pattern *pattern, uint32_t r) {
    const sm_pattern_rel *rel = &pattern->rels[r];
    return only(rel->from) | only(rel->from == rel->to ? pattern->node_count + r : rel->to);
}

static members test_members(const sm_pattern *pattern, const sm_test *test) {
    members set = 0;
    for (uint32_t i = 0; i < test->nodes.count; i++) set |= only(test->nodes.items[i]);
    for (uint32_t i = 0; i < test->rels.count; i++) set |= rel_members(pattern, test->rels.items[i]);
    return set;
}

static members clash_members(const sm_pattern *pattern, const sm_clash *clash) {
    return rel_members(pattern, clash->rels[0]) | rel_members(pattern, clash->rels[1]);
}

static void tie(tie_graph *g, members set) {
    g->all |= set;
    EACH_MEMBER(index, set) g->ties[index] |= set;
}

static void tie_pattern(tie_graph *g, const sm_pattern *pattern) {
    *g = (tie_graph){.pattern = pattern};
    for (uint32_t n = 0; n < pattern->node_count; n++) {
        g->nodes = g->all |= only(n);
        if (pattern->nodes[n].is_needed) g->needed |= only(n);
    }
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        tie(g, rel_members(pattern, r));
        if (pattern->rels[r].is_needed) g->needed |= rel_members(pattern, r);
    }
    for (uint32_t t = 0; t < pattern->test_count; t++) tie(g, test_members(pattern, &pattern->tests[t]));
    tie(g, g->needed);
}

/* What `start` is connected to inside `within`. */
static members reach(const tie_graph *g, members start, members within) {
    for (members fresh = start &= within; fresh; start |= fresh) {
        members next = 0;
        EACH_MEMBER(index, fresh) next |= g->ties[index];
        fresh = next & within & ~start;
    }
    return start;
}

static bool share_a_block(const tie_graph *g, members set) {
    EACH_MEMBER(cut, g->all) {
        members rest = set & ~only(cut);
        if (rest && rest & ~reach(g, only(first_of(rest)), g->all & ~only(cut))) return false;
    }
    return !(set & ~reach(g, only(first_of(set)), g->all));
}

bool sm_blocks_find_crossing(const sm_count_draft *draft, sm_crossing_rule *out) {
    const sm_pattern *pattern = &draft->pattern;
    const sm_facts *facts = &draft->problem.facts;
    tie_graph g;
    tie_pattern(&g, pattern);
    for (const sm_clash *clash = facts->clashes; clash < facts->clashes + facts->clash_count; clash++) {
        *out = (sm_crossing_rule){.clash = clash};
        if (!share_a_block(&g, clash_members(pattern, clash))) return true;
    }
    for (uint32_t a = 0; a < pattern->node_count; a++) {
        for (uint32_t b = 0; b < a; b++) {
            *out = (sm_crossing_rule){{a, b}, NULL};
            if (pattern->must_differ[sm_node_pair(pattern, a, b)] && !share_a_block(&g, only(a) | only(b)))
                return true;
        }
    }
    return false;
}

typedef struct {
    sm_arena *arena;
    const sm_count_draft *draft;
    const sm_candidates *candidates;
    tie_graph g;
    members weighted;
    sm_count_term *term;
} cutter;

/* The block of `node` in a branch that hangs from it. */
static members block_at(const tie_graph *g, uint32_t node, members branch) {
    members block = branch | only(node);
    EACH_MEMBER(cut, branch) block &= reach(g, only(node), (branch | only(node)) & ~only(cut)) | only(cut);
    return block;
}

static bool holds(members set, members subset) {
    return !(subset & ~set);
}

/* The block's one relationship, if counting its entries is all there is to do. */
static uint32_t plain_rel_of(const cutter *c, members block) {
    const sm_pattern *pattern = &c->draft->pattern;
    uint32_t found = SM_NONE;
    if (__builtin_popcountll(block) != 2 || !holds(c->g.nodes, block)) return SM_NONE;
    for (uint32_t r = 0; r < pattern->rel_count; r++) {
        if (rel_members(pattern, r) != block) continue;
        if (found != SM_NONE || (pattern->once_per_nodes && c->draft->problem.facts.may_repeat[r]))
            return SM_NONE;
        found = r;
    }
    for (uint32_t t = 0; t < pattern->test_count; t++)
        if (test_members(pattern, &pattern->tests[t]) == block) return SM_NONE;
    return found;
}

static double entries_of(const sm_count_draft *draft, uint32_t r) {
    const sm_pattern_rel *rel = &draft->pattern.rels[r];
    return (double)sm_rel_edges(draft->problem.catalog, rel) * (rel->is_directed ? 1 : 2);
}

static sm_rc add_join_cost(const cutter *c, const sm_count_draft *part) {
    if (part->problem.facts.is_impossible) return RC_OK;
    sm_arena_mark mark = sm_arena_here(c->arena);
    sm_candidates *candidates;
    SM_CHECK(SM_NEW(c->arena, candidates, part->pattern.node_count));
    sm_candidates_estimate(part->problem.catalog, &part->pattern, &part->problem.facts, candidates);
    for (uint32_t n = 0; n < part->source->node_count; n++) {
        if (part->node_of[n] == SM_NONE) continue;
        sm_candidates *own = &candidates[part->node_of[n]];
        own->is_filtered = true;
        if (c->candidates[n].bits) own->count = SM_MIN(c->candidates[n].count, sm_range_size(own->range));
    }
    sm_join_plan plan;
    SM_CHECK(sm_join_order(c->arena, &part->problem,
                           &(sm_join_request){JOIN_STAR, candidates, .expressions = PLACE_SCAN}, &plan));
    c->term->cost += plan.order.cost;
    for (uint32_t r = 0; r < part->pattern.rel_count; r++) c->term->cost += entries_of(part, r) * SCAN_COST;
    sm_arena_rewind(c->arena, mark);
    return RC_OK;
}

static sm_rc cut_out_part(const cutter *c, members block, sm_count_block *out) {
    const sm_pattern *pattern = &c->draft->pattern;
    sm_rewrite rewrite;
    SM_CHECK(sm_rewrite_init(c->arena, c->draft, &rewrite));
    EACH_MEMBER(n, c->g.nodes & ~block) rewrite.nodes[n] = SM_NONE;
    for (uint32_t r = 0; r < pattern->rel_count; r++)
        if (!holds(block, rel_members(pattern, r))) rewrite.rels[r] = SM_NONE;
    SM_CHECK(sm_count_draft_rewrite(c->arena, c->draft, &rewrite, &out->part));
    SM_CHECK(SM_NEW(c->arena, out->nodes_of_part, out->part->pattern.node_count));
    uint32_t index = 0;
    EACH_MEMBER(n, out->nodes) {
        bool is_target = out->role == BLOCK_FOLDS && n == out->node;
        out->part->pattern.nodes[index].is_needed |= is_target || c->weighted & only(n);
        out->nodes_of_part[index++] = (uint32_t)n;
    }
    SM_CHECK(sm_count_draft_settle(c->arena, &out->part));
    return add_join_cost(c, out->part);
}

static sm_rc add_block(cutter *c, sm_block_role role, members block, uint32_t node) {
    sm_count_block *added = &c->term->blocks[c->term->block_count++];
    *added = (sm_count_block){
        role, block & c->g.nodes, node, role == BLOCK_FOLDS ? plain_rel_of(c, block) : SM_NONE, NULL, NULL};
    if (added->rel != SM_NONE)
        c->term->cost += entries_of(c->draft, added->rel) * FOLD_COST;
    else if (block & (block - 1))
        SM_CHECK(cut_out_part(c, block, added));
    if (role == BLOCK_FOLDS) c->weighted |= only(node);
    return RC_OK;
}

static sm_rc fold_branches(cutter *c, uint32_t node, members branches);

/* Folds all that hangs from a block's nodes, within `whole`. */
static sm_rc fold_around(cutter *c, members block, members whole) {
    EACH_MEMBER(n, block) SM_CHECK(fold_branches(c, (uint32_t)n, reach(&c->g, c->g.ties[n], whole & ~block)));
    return RC_OK;
}

static sm_rc fold_branches(cutter *c, uint32_t node, members branches) {
    while (branches) {
        members branch = reach(&c->g, only(first_of(branches)), branches),
                block = block_at(&c->g, node, branch);
        SM_CHECK(fold_around(c, block & ~only(node), branch));
        SM_CHECK(add_block(c, BLOCK_FOLDS, block, node));
        branches &= ~branch;
    }
    return RC_OK;
}

/* The largest block if there is a cycle, else the node at the centre, which keeps the weights small. */
static members choose_root(const tie_graph *g, members part) {
    members largest = 0, centre = part;
    EACH_MEMBER(n, part) {
        EACH_MEMBER(next, g->ties[n] & ~only(n)) {
            members block = block_at(g, (uint32_t)n, reach(g, only(next), part & ~only(n)));
            if (__builtin_popcountll(block) > __builtin_popcountll(largest)) largest = block;
        }
    }
    if (__builtin_popcountll(largest) > 2) return largest;
    while (__builtin_popcountll(centre) > 2) {
        members inner = 0;
        EACH_MEMBER(n, centre) inner |= __builtin_popcountll(g->ties[n] & centre) > 2 ? only(n) : 0;
        centre = inner;
    }
    return only(first_of(centre));
}

static sm_rc add_part(cutter *c, members part) {
    members needed = part & c->g.needed, root = needed ? needed : choose_root(&c->g, part);
    uint32_t node = first_of(root);
    bool has_several = needed & (needed - 1);
    if (has_several) root = block_at(&c->g, node, reach(&c->g, needed, part & ~only(node)));
    SM_CHECK(fold_around(c, root, part));
    return add_block(c, has_several ? BLOCK_REPORTS : needed ? BLOCK_GROUPS : BLOCK_TOTALS, root, node);
}

sm_rc sm_blocks_plan(sm_arena *arena, const sm_count_draft *draft, const sm_candidates *candidates,
                     sm_count_term *out) {
    const sm_pattern *pattern = &draft->pattern;
    const sm_facts *facts = &draft->problem.facts;
    cutter c = {arena, draft, candidates, .term = out};
    *out = (sm_count_term){.draft = draft};
    SM_CHECK(SM_NEW(arena, out->blocks, (size_t)pattern->node_count + pattern->rel_count));
    tie_pattern(&c.g, pattern);
    for (uint32_t i = 0; i < facts->clash_count; i++) tie(&c.g, clash_members(pattern, &facts->clashes[i]));
    for (uint32_t a = 0; a < pattern->node_count; a++)
        for (uint32_t b = 0; b < a; b++)
            if (pattern->must_differ[sm_node_pair(pattern, a, b)]) tie(&c.g, only(a) | only(b));
    members with_needed = reach(&c.g, c.g.needed, c.g.all);
    for (members left = c.g.all & ~with_needed, part; left; left &= ~part) {
        part = reach(&c.g, only(first_of(left)), left);
        SM_CHECK(add_part(&c, part));
    }
    return with_needed ? add_part(&c, with_needed) : RC_OK;
}
