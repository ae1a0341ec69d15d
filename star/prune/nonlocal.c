/* Non-local constraint checking: every vertex of a role sends a token along a route, and loses the role if
 * the token cannot get through. One that does confirms all the vertices on its way, which then send none. */
#include <string.h>

#include "star/prune/search.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum {
    DEAD_END_BITS = 14,
    PART_STEPS = 1 << 18, /* a token on a part of the pattern gives up after these, and its vertex stays */
    LEAST_PROBE_STEPS = 1 << 12,
    MOST_PROBE_STEPS = 1 << 19,
    PROBED_ROOTS = 8, /* at least so many share a probe's steps */
};

typedef struct {
    sm_pruner *pruner;
    sm_arena arena;
    size_t memory; /* the pruner's, before the searchers took theirs */
    sm_searcher *searchers;
    uint64_t sizes[SM_MOST_PATTERN_NODES];
    uint64_t *confirmed[SM_MOST_PATTERN_NODES]; /* by leader */
    sm_route route;
    const sm_arc *arc; /* the route's anchor, if it is one */
    uint64_t token_steps;
    bool stops_at_match;
    _Atomic bool is_over;
} survey;

static size_t bitmap_bytes(const survey *s) {
    return s->pruner->words * sizeof(uint64_t);
}

static sm_small_set all_nodes(const survey *s) {
    sm_small_set nodes = {{0}};
    for (uint32_t n = 0; n < s->pruner->model.pattern->node_count; n++) sm_bit_set(nodes.words, n);
    return nodes;
}

static void measure_roles(survey *s) {
    const sm_pruner *pruner = s->pruner;
    for (uint32_t n = 0; n < pruner->model.pattern->node_count; n++)
        s->sizes[n] = pruner->model.leaders[n] == n ? sm_prune_count(pruner, pruner->roles[n])
                                                    : s->sizes[pruner->model.leaders[n]];
}

/* End it even after a failure. Marks only make it quicker, so they get what is left. */
static sm_rc begin_survey(survey *s, sm_pruner *pruner, bool confirms, bool *has_memory) {
    const sm_pattern *pattern = pruner->model.pattern;
    unsigned workers = sm_workers(pruner->job);
    *s = (survey){pruner, {.job = pruner->job}, pruner->memory, .token_steps = UINT64_MAX};
    *has_memory = true;
    for (uint32_t n = 0; confirms && n < pattern->node_count; n++)
        if (pruner->model.leaders[n] == n)
            *has_memory &= (s->confirmed[n] = sm_prune_take(pruner, bitmap_bytes(s))) != NULL;
    if (!(s->searchers = sm_alloc_zeroed(pruner->job, workers * sizeof *s->searchers, "pruning")))
        return RC_LIMIT;
    for (unsigned w = 0; w < workers; w++) {
        sm_searcher *searcher = &s->searchers[w];
        *searcher = (sm_searcher){pruner, &pruner->lanes[w], &s->route, .dead_end_bits = DEAD_END_BITS,
                                  .is_over = &s->is_over};
        searcher->rows = sm_alloc(pruner->job, (pattern->rel_count + 1) * sizeof *searcher->rows, "pruning");
        if (!searcher->rows) return RC_LIMIT;
        *has_memory &=
            (searcher->dead_ends = sm_prune_take(pruner, sizeof(uint64_t) << DEAD_END_BITS)) != NULL;
    }
    for (unsigned w = 0; confirms && w < workers; w++)
        s->searchers[w].marks = sm_prune_take(pruner, bitmap_bytes(s));
    measure_roles(s);
    return RC_OK;
}

static void end_survey(survey *s) {
    for (unsigned w = 0; s->searchers && w < sm_workers(s->pruner->job); w++) {
        sm_free(s->searchers[w].rows);
        sm_free(s->searchers[w].dead_ends);
        sm_free(s->searchers[w].marks);
        sm_free(s->searchers[w].fetched);
    }
    for (uint32_t n = 0; n < s->pruner->model.pattern->node_count; n++) sm_free(s->confirmed[n]);
    sm_free(s->searchers);
    sm_arena_release(&s->arena);
    s->pruner->memory = s->memory;
}

static sm_rc choose_route(survey *s, sm_small_set nodes, uint32_t first, uint32_t second) {
    sm_arena_release(&s->arena);
    return sm_route_make(&s->arena, &s->pruner->model, &(sm_route_request){nodes, {first, second}, s->sizes},
                         &s->route);
}

/* The one with the fewest vertices for its arcs; SM_NONE if the set is empty. */
static uint32_t best_anchor(const survey *s, sm_small_set nodes) {
    const sm_prune_model *model = &s->pruner->model;
    uint32_t best = SM_NONE;
    for (uint32_t n = 0; n < model->pattern->node_count; n++)
        if (sm_bit(nodes.words, n) &&
            (best == SM_NONE || s->sizes[n] * (model->arcs_from[best].count + 1) <
                                    s->sizes[best] * (model->arcs_from[n].count + 1)))
            best = n;
    return best;
}

/* ---- One match ---- */

static sm_rc probe(survey *s, uint64_t steps, bool *is_found) {
    sm_searcher *searcher = s->searchers;
    uint32_t node = best_anchor(s, all_nodes(s));
    SM_CHECK(choose_route(s, all_nodes(s), node, SM_NONE));
    sm_vertex end = s->pruner->model.facts->domains[node].end;
    const sm_candidates role = {{0, end}, .bits = s->pruner->roles[node]};
    for (sm_vertex root = 0;
         !*is_found && searcher->steps++ < steps && (root = sm_next_candidate(&role, root, end)) < end;
         root++) {
        bool is_hopeless = false;
        searcher->most_steps = searcher->steps + steps / PROBED_ROOTS;
        sm_searcher_enter(searcher, root);
        *is_found = sm_searcher_try(searcher, SM_NONE, &is_hopeless) == TRY_FOUND;
        sm_searcher_leave(searcher);
        SM_CHECK(searcher->rc);
    }
    return RC_OK;
}

static sm_rc probe_store(survey *s, uint64_t steps, bool *is_found) {
    sm_pruner *pruner = s->pruner;
    size_t bytes = (pruner->model.pattern->rel_count + 1) * sizeof(sm_vertex) * SM_FETCHED_ENTRIES;
    if (!(s->searchers->fetched = sm_prune_take(pruner, bytes))) return RC_OK;
    sm_walker_request request;
    SM_CHECK(sm_prune_walker_request(pruner, pruner->model.lists, &request));
    request.scan_cursors = 0;
    sm_rc rc = sm_prune_open_walker(pruner->lanes, &request);
    if (rc == RC_OK) rc = probe(s, steps, is_found);
    sm_prune_close_walkers(pruner);
    return rc;
}

/* It takes a small part of the time that a pass would. */
sm_rc sm_prune_probe(sm_pruner *pruner, bool *is_found) {
    uint64_t steps = SM_MIN(LEAST_PROBE_STEPS + sm_store_catalog(pruner->matching.store)->edge_count / 8,
                            MOST_PROBE_STEPS);
    survey s;
    bool has_memory = false;
    sm_rc rc = begin_survey(&s, pruner, false, &has_memory);
    if (rc == RC_OK && has_memory) rc = (sm_is_resident(pruner) ? probe : probe_store)(&s, steps, is_found);
    end_survey(&s);
    return rc;
}

/* ---- Vertices ---- */

static sm_rc conclude(survey *s, bool is_found) {
    if (!is_found) s->pruner->is_empty = true;
    s->is_over = true;
    return RC_STOP;
}

static sm_rc send_token(void *context, sm_prune_lane *lane, sm_vertex root) {
    survey *s = context;
    const uint32_t *leaders = s->pruner->model.leaders;
    const sm_route_step *steps = s->route.steps;
    if (sm_shared_bit(s->confirmed[leaders[steps->node]], root)) return RC_OK;
    sm_searcher *searcher = &s->searchers[lane->tester.worker];
    bool is_hopeless = false;
    searcher->most_steps = searcher->steps + SM_MIN(s->token_steps, UINT64_MAX - searcher->steps);
    sm_searcher_enter(searcher, root);
    sm_try_outcome outcome = sm_searcher_try(searcher, SM_NONE, &is_hopeless);
    sm_searcher_leave(searcher);
    if (outcome == TRY_ABANDONED) return s->is_over && searcher->rc == RC_OK ? RC_STOP : searcher->rc;
    if (outcome == TRY_FOUND ? s->stops_at_match : is_hopeless) return conclude(s, outcome == TRY_FOUND);
    if (outcome == TRY_FAILED) sm_resident_remove(s->pruner, lane, steps->node, root);
    for (uint32_t level = 0; outcome == TRY_FOUND && level < s->route.step_count; level++)
        sm_shared_set(s->confirmed[leaders[steps[level].node]], searcher->bound[level]);
    return RC_OK;
}

/* Checks each role among the sources, with the local constraints in between. */
static sm_rc check_roles(survey *s, sm_small_set nodes, sm_small_set sources) {
    sm_pruner *pruner = s->pruner;
    const sm_prune_model *model = &pruner->model;
    for (uint32_t n = 0; n < model->pattern->node_count; n++)
        if (s->confirmed[n]) memset(s->confirmed[n], 0, bitmap_bytes(s));
    for (uint32_t node; !pruner->is_empty && !s->is_over && (node = best_anchor(s, sources)) != SM_NONE;) {
        uint64_t removed = sm_prune_removed(pruner);
        SM_CHECK(choose_route(s, nodes, node, SM_NONE));
        sm_rc rc = sm_prune_each(pruner, pruner->roles[node], send_token, s);
        if (rc != RC_OK) return rc == RC_STOP ? RC_OK : rc;
        for (uint32_t n = 0; n < model->pattern->node_count; n++)
            if (model->leaders[n] == model->leaders[node]) sources.words[n / 64] &= ~((uint64_t)1 << n % 64);
        if (sm_prune_removed(pruner) == removed) continue;
        SM_CHECK(sm_resident_settle(pruner));
        measure_roles(s);
    }
    return RC_OK;
}

sm_rc sm_prune_parts(sm_pruner *pruner, bool spares_whole) {
    survey s;
    bool has_memory = false;
    sm_pattern_part parts[SM_MOST_PATTERN_PARTS];
    sm_rc rc = begin_survey(&s, pruner, true, &has_memory);
    uint32_t count = rc == RC_OK && has_memory ? sm_find_pattern_parts(&pruner->model, s.sizes, parts) : 0;
    s.token_steps = PART_STEPS;
    for (const sm_pattern_part *part = parts; rc == RC_OK && part < parts + count; part++)
        if (!spares_whole || part->size < pruner->model.pattern->node_count)
            rc = check_roles(&s, part->nodes, part->sources);
    end_survey(&s);
    return rc;
}

/* ---- Edges ---- */

/* It only saves searches, so it passes over the entries that have had their turn. */
static void confirm_edges(const survey *s, const sm_searcher *searcher) {
    const sm_prune_model *model = &s->pruner->model;
    for (const sm_arc *arc = model->arcs; arc < model->arcs + model->arc_count; arc++) {
        sm_vertex from = searcher->bound[s->route.levels[arc->from]],
                  to = searcher->bound[s->route.levels[arc->to]];
        if (from >= to || arc->rel == s->arc->rel || (arc->list == s->arc->list && from < searcher->bound[0]))
            continue;
        sm_shared_set(s->pruner->resident.confirmed, sm_resident_find(s->pruner, arc, from, to));
    }
}

/* An edge is searched for from its lesser end, which as a rule is the busier. */
static sm_rc check_edges(void *context, sm_prune_lane *lane, sm_vertex root) {
    const survey *s = context;
    const sm_pruner *pruner = s->pruner;
    sm_searcher *searcher = &s->searchers[lane->tester.worker];
    sm_slice row = sm_neighbours_in(pruner, s->arc->list, root);
    row = sm_slice_within(row, (sm_vertex_range){root, SM_NONE});
    uint32_t next_list = s->route.steps[1].next_list;
    searcher->most_steps = UINT64_MAX;
    sm_searcher_enter(searcher, root);
    for (const sm_vertex *at = row.ids; at < row.ids + row.count && !searcher->rc; at++) {
        uint64_t entry = (uint64_t)(at - pruner->resident.entries);
        bool is_hopeless = false;
        if (next_list != SM_NONE) sm_prefetch_ahead(pruner, next_list, row, (size_t)(at - row.ids));
        if (sm_shared_bit(pruner->resident.confirmed, entry) || !sm_bit(pruner->roles[s->arc->to], *at) ||
            sm_searcher_try(searcher, *at, &is_hopeless) != TRY_FOUND)
            continue;
        sm_shared_set(pruner->resident.confirmed, entry);
        confirm_edges(s, searcher);
    }
    sm_searcher_leave(searcher);
    return searcher->rc;
}

static sm_rc check_arcs(survey *s) {
    sm_pruner *pruner = s->pruner;
    const sm_prune_model *model = &pruner->model;
    for (s->arc = model->arcs; !pruner->is_empty && s->arc < model->arcs + model->arc_count; s->arc++) {
        uint32_t from = s->arc->from, to = s->arc->to;
        if (from == to || (pruner->is_echo && pruner->is_echo[sm_node_pair(model->pattern, from, to)]))
            continue;
        SM_CHECK(choose_route(s, all_nodes(s), from, to));
        SM_CHECK(sm_prune_each(pruner, pruner->roles[from], check_edges, s));
    }
    return RC_OK;
}

sm_rc sm_prune_whole(sm_pruner *pruner, sm_prune_goal goal, bool *is_done) {
    sm_resident *resident = &pruner->resident;
    if (goal == GOAL_EDGES &&
        !(resident->confirmed = sm_prune_take(pruner, sm_bitmap_bytes(resident->entry_count + 1))))
        return RC_OK;
    survey s;
    sm_rc rc = begin_survey(&s, pruner, true, is_done);
    s.stops_at_match = goal == GOAL_WITNESS;
    if (rc == RC_OK && *is_done) rc = check_roles(&s, all_nodes(&s), all_nodes(&s));
    if (rc == RC_OK && *is_done && goal == GOAL_EDGES) rc = check_arcs(&s);
    end_survey(&s);
    if (*is_done) return rc;
    sm_free(resident->confirmed);
    resident->confirmed = NULL;
    return rc;
}
