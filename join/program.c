#include "join/program.h"

#include "join/counting.h"

typedef struct {
    sm_arena *arena;
    const sm_join_plan *plan;
    const sm_pattern *pattern;
    const sm_facts *facts;
    const bool *may_be_cut;
    sm_program *program;
    uint32_t level;
    uint32_t level_start; /* the first step of this level */
    uint32_t level_sets;  /* the first set made at this level */
    uint32_t *sets;       /* by node: its candidates so far, or SM_NONE */
    uint32_t *bit_sets;   /* by node: the same from its matrices */
    uint32_t *limited_by; /* by node: the last limit that its set obeys */
    bool *repeats;        /* by node: its set may hold a vertex twice */
    uint32_t *rows;       /* by relationship: the set of its ROW */
    bool *is_rel_bound, *is_test_placed;
} compiler;

static sm_join_step *add_step(const compiler *c, sm_join_step_kind kind) {
    sm_join_step *step = &c->program->steps[c->program->step_count++];
    step->kind = kind;
    return step;
}

static bool is_bound(const compiler *c, uint32_t node) {
    return c->plan->order.levels[node] <= c->level;
}

/* The pivots that bound a node form a chain, so the one bound last is the only one to compare with. */
static sm_limit latest_limit(const compiler *c, uint32_t node, uint32_t bound_level) {
    for (uint32_t level = SM_MIN(bound_level + 1, c->plan->order.levels[node]); level--;) {
        uint32_t pivot = c->plan->order.nodes[level];
        sm_leaf_bound bound = c->plan->symmetry.bounds[sm_node_pair(c->pattern, pivot, node)];
        if (bound != LEAF_ANY) return (sm_limit){pivot, bound};
    }
    return (sm_limit){SM_NONE, LEAF_ANY};
}

static sm_limit take_limit(const compiler *c, uint32_t node) {
    sm_limit limit = latest_limit(c, node, c->level);
    if (limit.node == c->limited_by[node]) return (sm_limit){SM_NONE, LEAF_ANY};
    c->limited_by[node] = limit.node;
    return limit;
}

static bool ends_are_bound(const compiler *c, uint32_t rel) {
    return is_bound(c, c->pattern->rels[rel].from) && is_bound(c, c->pattern->rels[rel].to);
}

static uint32_t add_meet(const compiler *c, uint32_t left, uint32_t right, sm_limit limit) {
    for (uint32_t s = c->level_start; s < c->program->step_count; s++) {
        const sm_join_step *step = &c->program->steps[s];
        if (step->kind == STEP_MEET && step->meet.left == left && step->meet.right == right &&
            step->meet.limit.node == limit.node && step->meet.limit.bound == limit.bound)
            return step->meet.set;
    }
    bool may_mark = left >= c->pattern->node_count && left < c->level_sets;
    add_step(c, STEP_MEET)->meet =
        (sm_meet_step){left, right, c->program->set_count, limit, may_mark, false, SM_NONE};
    return c->program->set_count++;
}

static void narrow(const compiler *c, uint32_t node, uint32_t set) {
    c->sets[node] = c->sets[node] == SM_NONE ? set : add_meet(c, c->sets[node], set, take_limit(c, node));
}

static sm_path_step *add_path_step(const compiler *c, sm_join_step_kind kind, uint32_t r) {
    const sm_link *link = &c->plan->stars.links[r];
    sm_path_step *step = &add_step(c, kind)->path;
    *step =
        (sm_path_step){.rel = r, .root = link->root, .leaf = link->leaf, .set = SM_NONE, .narrowed = SM_NONE};
    if (kind != STEP_SEARCH) step->set = c->program->set_count++;
    return step;
}

/* What still narrows a node's set just before it is bound. */
static void finish_set(const compiler *c, uint32_t node) {
    for (uint32_t r = 0; r < c->pattern->rel_count; r++) {
        if (c->plan->leaf_sources[r] != LEAVES_BY_WALK || c->plan->stars.links[r].leaf != node) continue;
        narrow(c, node, add_path_step(c, STEP_WALK, r)->set);
        c->is_rel_bound[r] = true;
    }
    if (c->bit_sets[node] == SM_NONE || c->sets[node] == SM_NONE) return;
    add_step(c, STEP_SIEVE)->meet =
        (sm_meet_step){c->sets[node], c->bit_sets[node], c->program->set_count, .node = node};
    c->sets[node] = c->program->set_count++;
    c->bit_sets[node] = SM_NONE;
}

static void add_reach(const compiler *c, uint32_t r) {
    sm_leaf_source source = c->plan->leaf_sources[r];
    if (source != LEAVES_BY_BFS && source != LEAVES_BY_MATRIX) return;
    sm_path_step *step = add_path_step(c, source == LEAVES_BY_BFS ? STEP_BFS : STEP_COLUMN, r);
    step->by_distance = sm_reach_binds_length(c->plan, r);
    if (source == LEAVES_BY_MATRIX) {
        step->narrowed = c->bit_sets[step->leaf];
        c->bit_sets[step->leaf] = step->set;
    } else if (step->leaf != step->root) {
        narrow(c, step->leaf, step->set);
    }
}

static sm_rc add_node(const compiler *c, uint32_t node) {
    sm_node_step *step = &add_step(c, STEP_NODE)->node;
    *step = (sm_node_step){.node = node,
                           .set = c->bit_sets[node] != SM_NONE ? c->bit_sets[node] : c->sets[node],
                           .has_bits = c->bit_sets[node] != SM_NONE,
                           .limit = take_limit(c, node),
                           .next_row = SM_NONE,
                           .may_repeat = c->repeats[node]};
    for (uint32_t level = 0; level < c->level; level++) {
        size_t pair = sm_node_pair(c->pattern, c->plan->order.nodes[level], node);
        if (c->facts->apartness[pair] == KEEP_APART && !sm_bound_is_strict(c->plan->symmetry.bounds[pair]))
            SM_CHECK(sm_indexes_add(c->arena, &step->apart, c->plan->order.nodes[level]));
    }
    for (uint32_t i = 0; i < c->facts->clash_count; i++) {
        const sm_clash *clash = &c->facts->clashes[i];
        if (clash->by_ends && sm_clash_touches(c->pattern, clash, node) &&
            ends_are_bound(c, clash->rels[0]) && ends_are_bound(c, clash->rels[1]))
            SM_CHECK(sm_indexes_add(c->arena, &step->clashes, i));
    }
    return RC_OK;
}

static uint32_t add_row(const compiler *c, uint32_t r) {
    const sm_link *link = &c->plan->stars.links[r];
    bool may_be_cut = c->may_be_cut[link->leaf_class];
    for (uint32_t s = c->level_start; !may_be_cut && s < c->program->step_count; s++) {
        const sm_join_step *step = &c->program->steps[s];
        if (step->kind == STEP_ROW && step->row.leaf_class == link->leaf_class) return step->row.set;
    }
    sm_row_step row = {link->root, link->leaf_class, c->program->set_count++, 1, may_be_cut};
    /* Degree pruning: relationships of one scope take an entry each. */
    uint32_t scope = c->pattern->rels[r].scope;
    bool prunes =
        c->plan->problem->options.prunes && !may_be_cut && scope != SM_NONE && !c->pattern->may_share;
    for (uint32_t other = 0; prunes && other < c->pattern->rel_count; other++) {
        const sm_link *twin = &c->plan->stars.links[other];
        row.least += other != r && twin->root == link->root && twin->leaf_class == link->leaf_class &&
                     c->pattern->rels[other].scope == scope;
    }
    sm_node_step *root = &c->program->steps[c->level_start].node;
    if (root->next_row == SM_NONE) root->next_row = row.set;
    add_step(c, STEP_ROW)->row = row;
    return row.set;
}

/* Narrows the sets of the root's later neighbours, the nearest first. */
static void add_star(const compiler *c, uint32_t root) {
    for (uint32_t level = c->level; level < c->pattern->node_count; level++) {
        uint32_t leaf = c->plan->order.nodes[level];
        for (uint32_t r = 0; r < c->pattern->rel_count; r++) {
            const sm_link *link = &c->plan->stars.links[r];
            if (link->root != root || link->leaf != leaf) continue;
            if (c->pattern->rels[r].is_variable) {
                add_reach(c, r);
                continue;
            }
            c->rows[r] = add_row(c, r);
            if (leaf == root) continue;
            const sm_leaf_class *class = &c->plan->stars.classes[link->leaf_class];
            if (class->bound != LEAF_ANY) c->limited_by[leaf] = root;
            c->repeats[leaf] |= class->may_repeat;
            narrow(c, leaf, c->rows[r]);
        }
    }
}

static bool nodes_are_bound(const compiler *c, const sm_test *test) {
    for (uint32_t i = 0; i < test->nodes.count; i++)
        if (!is_bound(c, test->nodes.items[i])) return false;
    for (uint32_t i = 0; i < test->rels.count; i++)
        if (!ends_are_bound(c, test->rels.items[i])) return false;
    return true;
}

static bool rels_are_bound(const compiler *c, const sm_test *test) {
    for (uint32_t i = 0; i < test->rels.count; i++)
        if (!c->is_rel_bound[test->rels.items[i]]) return false;
    return true;
}

static bool takes_test(const compiler *c, uint32_t t, sm_test_place place) {
    const sm_test *test = &c->pattern->tests[t];
    if (c->is_test_placed[t] || c->plan->stars.places[t] != place || !nodes_are_bound(c, test) ||
        !rels_are_bound(c, test))
        return false;
    return c->is_test_placed[t] = true;
}

static void add_test(const compiler *c, uint32_t t) {
    const sm_test *test = &c->pattern->tests[t];
    if (!test->is_probe) {
        add_step(c, STEP_TEST)->test = test;
        return;
    }
    uint32_t from = test->left.index, to = test->right.index;
    bool is_forward = c->plan->order.levels[from] <= c->plan->order.levels[to];
    add_step(c, STEP_PROBE)->probe = (sm_probe_step){t, is_forward ? from : to, is_forward ? to : from};
}

static void add_ready_tests(const compiler *c, sm_test_place place) {
    for (uint32_t t = 0; t < c->pattern->test_count; t++)
        if (takes_test(c, t, place)) add_test(c, t);
}

static uint32_t payload_index(const compiler *c, uint32_t rel, uint32_t key) {
    sm_indexes payloads = c->plan->stars.classes[c->plan->stars.links[rel].leaf_class].payloads;
    for (uint32_t p = 0; p < payloads.count; p++)
        if (payloads.items[p] == key) return p;
    return SM_NONE;
}

static uint32_t word_of(const compiler *c, const sm_term *term) {
    return term->index * SM_MOST_PAYLOADS + payload_index(c, term->index, term->key);
}

static sm_rc add_word_tests(const compiler *c, sm_edge_step *step) {
    for (uint32_t t = 0; t < c->pattern->test_count; t++) {
        if (!takes_test(c, t, PLACE_JOIN_WORDS)) continue;
        const sm_test *test = &c->pattern->tests[t];
        if (!step->word_tests) SM_CHECK(SM_NEW(c->arena, step->word_tests, c->pattern->test_count - t));
        sm_value_kind kind =
            sm_payload_kind(c->plan->problem->catalog, &c->pattern->rels[test->left.index], test->left.key);
        step->word_tests[step->word_test_count++] =
            (sm_word_test){test, word_of(c, &test->left), word_of(c, &test->right), sm_passing_outcomes(test),
                           kind == VALUE_FLOAT};
    }
    return RC_OK;
}

static bool is_tested(const compiler *c, uint32_t rel, sm_test_place from) {
    for (uint32_t t = 0; t < c->pattern->test_count; t++)
        if (c->plan->stars.places[t] >= from && sm_indexes_have(c->pattern->tests[t].rels, rel)) return true;
    return false;
}

static bool binds_value(const compiler *c, uint32_t rel) {
    return c->plan->symmetry.needed_rels[rel] || c->facts->shares_edges[rel] || is_tested(c, rel, PLACE_JOIN);
}

static bool is_listed(const compiler *c, uint32_t rel) {
    return binds_value(c, rel) || is_tested(c, rel, PLACE_JOIN_WORDS);
}

static sm_rc add_edge(const compiler *c, uint32_t r) {
    if (c->is_rel_bound[r] || c->pattern->rels[r].is_variable) return RC_OK;
    const sm_link *link = &c->plan->stars.links[r];
    const sm_leaf_class *class = &c->plan->stars.classes[link->leaf_class];
    sm_edge_step step = {.rel = r,
                         .root = link->root,
                         .leaf = link->leaf,
                         .set = c->rows[r],
                         .payload_count = class->payloads.count,
                         .id_payload = payload_index(c, r, SM_PAYLOAD_EDGE),
                         .is_listed = is_listed(c, r),
                         .binds_value = binds_value(c, r),
                         .claims = c->facts->shares_edges[r]};
    for (uint32_t i = 0; i < c->facts->clash_count; i++) {
        const sm_clash *clash = &c->facts->clashes[i];
        if (clash->by_ends || (clash->rels[0] != r && clash->rels[1] != r)) continue;
        SM_CHECK(sm_indexes_add(c->arena, &step.clashes, i));
        if (c->is_rel_bound[clash->rels[clash->rels[0] == r]])
            SM_CHECK(sm_indexes_add(c->arena, &step.rivals, i));
    }
    c->is_rel_bound[r] = true;
    SM_CHECK(add_word_tests(c, &step));
    if (step.is_listed || step.clashes.count || (class->may_repeat && !c->pattern->ignores_repeats))
        add_step(c, STEP_EDGE)->edge = step;
    add_ready_tests(c, PLACE_JOIN);
    return RC_OK;
}

/* An edge is bound early only for a test that it lets run, since each parallel edge repeats all deeper work.
 */
static sm_rc add_tested_edges(const compiler *c) {
    for (uint32_t t = 0; t < c->pattern->test_count; t++) {
        const sm_test *test = &c->pattern->tests[t];
        sm_test_place place = c->plan->stars.places[t];
        if ((place != PLACE_JOIN && place != PLACE_JOIN_WORDS) || !nodes_are_bound(c, test)) continue;
        for (uint32_t i = 0; i < test->rels.count; i++) SM_CHECK(add_edge(c, test->rels.items[i]));
    }
    return RC_OK;
}

static sm_rc add_remaining_edges(const compiler *c) {
    for (uint32_t r = 0; r < c->pattern->rel_count; r++)
        if (is_listed(c, r)) SM_CHECK(add_edge(c, r));
    for (uint32_t r = 0; r < c->pattern->rel_count; r++) SM_CHECK(add_edge(c, r));
    return RC_OK;
}

static sm_rc add_search(const compiler *c, uint32_t r) {
    sm_path_search search = c->facts->paths[r].search;
    if (c->plan->leaf_sources[r] == LEAVES_OTHERWISE) search = SM_MAX(search, FIND_ONE);
    c->is_rel_bound[r] = true;
    if (search == FIND_NOTHING) return RC_OK;
    sm_path_step *step = add_path_step(c, STEP_SEARCH, r);
    step->search = search;
    for (uint32_t t = 0; search == FIND_SHORTEST && t < c->pattern->test_count; t++)
        if (sm_indexes_have(c->pattern->tests[t].rels, r) &&
            (takes_test(c, t, PLACE_JOIN) || takes_test(c, t, PLACE_LAST)))
            SM_CHECK(sm_indexes_add(c->arena, &step->tests, t));
    add_ready_tests(c, PLACE_JOIN);
    return RC_OK;
}

typedef enum { SEARCH_EARLY, SEARCH_LATE, SEARCH_LAST } search_time;

/* A search runs as soon as it can, unless it has to know which edges the others have taken. */
static search_time time_of_search(const compiler *c, uint32_t r) {
    sm_path_method method = c->facts->paths[r];
    if (!method.by_reach || (!c->facts->shares_edges[r] && method.search != FIND_SHORTEST))
        return SEARCH_EARLY;
    return c->pattern->rels[r].choice == PATHS_ALL ? SEARCH_LATE : SEARCH_LAST;
}

static sm_rc add_searches(const compiler *c, search_time time) {
    for (uint32_t r = 0; r < c->pattern->rel_count; r++)
        if (c->pattern->rels[r].is_variable && !c->is_rel_bound[r] && ends_are_bound(c, r) &&
            time_of_search(c, r) == time)
            SM_CHECK(add_search(c, r));
    return RC_OK;
}

bool sm_step_binds_needed(const sm_join_plan *plan, const sm_join_step *step) {
    if (step->kind == STEP_BFS || step->kind == STEP_COLUMN) return step->path.by_distance;
    if (step->kind == STEP_WALK || step->kind == STEP_SEARCH)
        return plan->problem->pattern->rels[step->path.rel].is_needed;
    return (step->kind == STEP_NODE && plan->symmetry.needed_nodes[step->node.node]) ||
           (step->kind == STEP_EDGE && plan->symmetry.needed_rels[step->edge.rel]);
}

static void mark_reporting(const compiler *c) {
    sm_join_step *step = c->program->steps + c->program->step_count;
    while (step > c->program->steps && !sm_step_binds_needed(c->plan, step - 1))
        (--step)->settles = c->pattern->ignores_repeats;
    if (step > c->program->steps) step[-1].reports = true;
}

/* The wedges' ROW is never run; it is there to be given a window. */
static sm_rc add_wedges(compiler *c) {
    const sm_order *order = &c->plan->order;
    uint32_t far = order->nodes[order->tail], middle = order->nodes[order->tail + 1];
    add_step(c, STEP_WEDGES)->wedge_limit = latest_limit(c, far, order->wedge_level);
    c->program->wedge_set = c->sets[middle];
    for (c->level = order->tail; c->level < c->pattern->node_count; c->level++) {
        c->level_start = c->program->step_count;
        SM_CHECK(add_node(c, order->nodes[c->level]));
    }
    for (uint32_t r = 0; r < c->pattern->rel_count; r++)
        if (c->plan->stars.links[r].root == middle) add_row(c, r);
    return RC_OK;
}

/* Whether the steps after the MEET only take each vertex of its set, and count the edges. */
static bool only_counts_after(const compiler *c, const sm_join_step *meet, bool *minds_coincidence) {
    const sm_join_step *step = meet + 1;
    const sm_node_step *node = &step->node;
    if (step->kind != STEP_NODE || node->set != meet->meet.set || sm_step_binds_needed(c->plan, step) ||
        node->limit.node != SM_NONE)
        return false;
    *minds_coincidence = c->plan->symmetry.allows_ties || node->apart.count || c->facts->clash_count;
    do step++;
    while (step->kind == STEP_EDGE && !step->edge.is_listed);
    return step->kind == STEP_EMIT && c->plan->problem->options.counts_in_bulk;
}

static void find_closing_loops(const compiler *c) {
    for (sm_join_step *step = c->program->steps; step->kind != STEP_EMIT; step++) {
        sm_node_step *node = &step->node;
        if (step->kind != STEP_NODE || step[1].kind != STEP_ROW || step[2].kind != STEP_MEET) continue;
        const sm_meet_step *meet = &step[2].meet;
        node->closes = step != c->program->steps && !step[1].row.may_be_cut &&
                       meet->right == step[1].row.set && meet->left != meet->right &&
                       meet->right != c->program->wedge_set && !node->clashes.count;
        if (!node->closes || step->reports || step->settles) continue;
        node->sums_meets = meet->size_only && step[3].kind == STEP_NODE && step[3].node.has_size_only &&
                           step[3].node.set == meet->set && step[4].kind == STEP_EMIT &&
                           !c->plan->symmetry.allows_ties;
        node->sums_plain_meets =
            !node->sums_meets && only_counts_after(c, step + 2, &node->minds_coincidence);
    }
}

static void find_branching(const compiler *c) {
    const sm_join_step *step = c->program->steps + 1;
    for (; step->kind != STEP_NODE && step->kind != STEP_EMIT; step++)
        c->program->starts_with_search |= step->kind == STEP_BFS || step->kind == STEP_WALK;
    c->program->scouted_set = SM_NONE;
    for (const sm_join_step *row = c->program->steps; step->kind == STEP_NODE && row < step; row++) {
        if (row->kind != STEP_ROW || row->row.set != step->node.set) continue;
        c->program->scouting_set = row->row.set;
        c->program->scouted_set = step->node.next_row;
    }
    for (; step->kind != STEP_EMIT; step++)
        c->program->branches_twice |= step->kind == STEP_ROW || step->kind == STEP_BFS ||
                                      step->kind == STEP_WALK ||
                                      (step->kind == STEP_SEARCH && step->path.search != FIND_IF_NEAR);
}

sm_rc sm_program_compile(sm_arena *arena, const sm_join_plan *plan, const bool *may_be_cut, sm_program *out) {
    const sm_pattern *pattern = plan->problem->pattern;
    uint32_t nodes = pattern->node_count, rels = pattern->rel_count;
    bool has_wedges = plan->order.wedge_level != SM_NONE;
    *out = (sm_program){.plan = plan, .set_count = nodes, .wedge_set = SM_NONE};
    compiler c = {arena, plan, pattern, &plan->problem->facts, may_be_cut, .program = out};
    SM_CHECK(SM_NEW(arena, out->steps, 2 * (size_t)nodes + 3 * (size_t)rels + pattern->test_count + 2));
    SM_CHECK(SM_NEW(arena, c.sets, nodes));
    SM_CHECK(SM_NEW(arena, c.bit_sets, nodes));
    SM_CHECK(SM_NEW(arena, c.limited_by, nodes));
    SM_CHECK(SM_NEW(arena, c.repeats, nodes));
    SM_CHECK(SM_NEW(arena, c.rows, rels));
    SM_CHECK(SM_NEW(arena, c.is_rel_bound, rels));
    SM_CHECK(SM_NEW(arena, c.is_test_placed, pattern->test_count));
    for (uint32_t n = 0; n < nodes; n++) {
        c.sets[n] = pattern->nodes[n].is_seeded ? n : SM_NONE;
        c.bit_sets[n] = c.limited_by[n] = SM_NONE;
    }
    for (uint32_t level = 0; level < (has_wedges ? plan->order.tail : nodes); level++) {
        c.level_start = out->step_count;
        c.level_sets = out->set_count;
        finish_set(&c, plan->order.nodes[level]);
        c.level = level;
        c.level_start = out->step_count;
        c.level_sets = out->set_count;
        SM_CHECK(add_node(&c, plan->order.nodes[level]));
        add_ready_tests(&c, PLACE_JOIN);
        add_star(&c, plan->order.nodes[level]);
        SM_CHECK(add_tested_edges(&c));
        SM_CHECK(add_searches(&c, SEARCH_EARLY));
    }
    if (has_wedges) SM_CHECK(add_wedges(&c));
    SM_CHECK(add_remaining_edges(&c));
    SM_CHECK(add_searches(&c, SEARCH_LATE));
    SM_CHECK(add_searches(&c, SEARCH_LAST));
    add_ready_tests(&c, PLACE_LAST);
    add_step(&c, STEP_EMIT);
    mark_reporting(&c);
    SM_CHECK(sm_program_count_tail(arena, out));
    find_closing_loops(&c);
    find_branching(&c);
    return RC_OK;
}
