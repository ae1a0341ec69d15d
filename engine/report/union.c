/* What takes part in any match. Pruning finds it if it can; else the join does, one role at a time. */
#include "engine/exec/match/match.h"
#include "engine/report/orbits.h"
#include "engine/report/producers.h"
#include "star/order.h"
#include "star/prune/prune.h"
#include "star/scan.h"

typedef struct {
    sm_feed *feed;
    sm_prune_goal goal;
    sm_arena arena;
    sm_orbits *orbits;
    const sm_match *match;
    bool is_declined; /* pruning has given no row, and cannot */
} search;

/* ---- By pruning ---- */

static sm_rc push_role(void *context, unsigned worker, sm_vertex vertex, uint32_t role) {
    sm_feed *feed = context;
    const sm_ast_name *name = &feed->outline->nodes[role]->variable;
    return sm_feed_push(feed, worker, sm_node(vertex), sm_string(name->text, name->length));
}

static sm_rc push_pair(void *context, unsigned worker, sm_vertex source, uint32_t target) {
    return sm_feed_push(context, worker, sm_node(source), sm_node(target));
}

static sm_rc push_survivors(const search *s, sm_pruner *pruner) {
    if (s->goal == GOAL_NODES) return sm_pruner_visit_roles(pruner, push_role, s->feed);
    if (s->goal == GOAL_EDGES) return sm_pruner_visit_pairs(pruner, push_pair, s->feed);
    return sm_pruner_is_empty(pruner) ? RC_OK : sm_feed_push(s->feed, 0, sm_null(), sm_null());
}

/* Around a few given nodes, the join's lookups take less than one pass. */
static sm_rc is_anchored(sm_arena *arena, const sm_prune_request *request, bool *out) {
    const sm_pattern *pattern = request->matching->pattern;
    const sm_catalog *catalog = sm_store_catalog(request->matching->store);
    sm_estimates estimates;
    sm_order order;
    *out = false;
    for (uint32_t n = 0; n < pattern->node_count; n++) *out |= pattern->nodes[n].is_seeded;
    if (!*out) return RC_OK;
    SM_CHECK(
        sm_estimates_make(arena, catalog, pattern, request->facts, request->candidates, NULL, &estimates));
    sm_order_options options = {.lookup_cost = sm_lookup_cost(arena->job) / SM_ENTRY_COST};
    SM_CHECK(sm_order_choose(arena, &estimates, options, &order));
    *out = order.cost * pattern->node_count < (double)catalog->edge_count;
    return RC_OK;
}

/* A seed only repeats a filter, which is applied here like any other. */
static sm_rc find_candidates(sm_arena *arena, sm_prune_request *request, sm_candidates *candidates) {
    sm_matching matching = *request->matching;
    sm_pattern unseeded = *matching.pattern;
    if (!(unseeded.nodes =
              sm_arena_copy(arena, unseeded.nodes, unseeded.node_count * sizeof *unseeded.nodes)))
        return RC_LIMIT;
    for (uint32_t n = 0; n < unseeded.node_count; n++) unseeded.nodes[n].is_seeded = false;
    matching.pattern = &unseeded;
    size_t share = request->memory / 4, left = share;
    SM_CHECK(sm_candidates_find(&matching, request->facts, true, &left, candidates));
    request->memory -= share - left;
    return RC_OK;
}

static sm_rc prune(void *context, const sm_matching *matching, const sm_facts *facts) {
    sm_rc rc = RC_OK;
    search *s = context;
    sm_precision precision = s->feed->outline->request.precision;
    sm_candidates *candidates;
    sm_pruner *pruner = NULL;
    bool is_exact = false;
    SM_CHECK(SM_NEW(&s->arena, candidates, matching->pattern->node_count));
    sm_candidates_estimate(sm_store_catalog(matching->store), matching->pattern, facts, candidates);
    sm_prune_request request = {
        matching, facts, candidates, {s->orbits->leaders, s->orbits->is_echo}, s->feed->op.memory};
    SM_CHECK(is_anchored(&s->arena, &request, &s->is_declined));
    if (s->is_declined) return RC_OK;
    SM_TRY(find_candidates(&s->arena, &request, candidates));
    SM_TRY(sm_pruner_create(&request, &pruner));
    sm_candidates_release(matching->pattern, candidates);
    if (pruner) SM_TRY(sm_prune(pruner, s->goal, precision, &is_exact));
    s->is_declined = !pruner || (precision == PRECISION_EXACT && !is_exact);
    if (!s->is_declined) rc = push_survivors(s, pruner);
done:
    sm_candidates_release(matching->pattern, candidates);
    sm_pruner_release(pruner);
    return rc;
}

/* Takes the place of the MATCH operator, and so runs while the subqueries of its conditions are open. */
static sm_rc inspect(sm_sink *self, sm_eval *eval, uint64_t weight) {
    (void)eval, (void)weight;
    const sm_operator *op = (sm_operator *)self;
    search *s = (search *)op->stage->code;
    return sm_match_inspect(s->match, op->run, prune, s);
}

static sm_rc try_pruning(search *s) {
    static const sm_operator_type pruning = {.name = "Prune", .size = sizeof(sm_operator), .push = inspect};
    const sm_outline *outline = s->feed->outline;
    s->is_declined = outline->request.options.disabled & OPTIMIZE_PRUNE || outline->has_paths ||
                     !sm_ast_is_deterministic(outline->clause->where);
    if (s->is_declined) return RC_OK;
    sm_prepared *prepared = NULL;
    sm_draft draft = sm_draft_begin(s->arena.job, outline);
    SM_CHECK(sm_draft_prepare(&draft, &prepared));
    if ((s->is_declined = prepared->pipeline.stage_count != 1)) { /* its parts are joined by value */
        sm_prepared_release(prepared);
        return RC_OK;
    }
    sm_stage *stage = prepared->pipeline.stages;
    s->match = stage->code;
    stage->type = &pruning;
    stage->code = s;
    sm_rc rc = sm_feed_run(s->feed, prepared);
    if (rc != RC_QUERY || s->feed->has_rows) return rc;
    /* A condition has failed, perhaps on an element that is in no match. */
    sm_job_forgive(s->arena.job);
    s->is_declined = true;
    return RC_OK;
}

/* ---- By the join ---- */

static sm_rc join_for_witness(const search *s) {
    sm_draft draft = sm_draft_begin(s->arena.job, s->feed->outline);
    sm_text_add(&draft.text, " RETURN null AS x, null AS y LIMIT 1");
    return sm_feed_run_draft(s->feed, &draft);
}

static sm_rc join_for_orbit(const search *s, uint32_t leader) {
    const sm_outline *outline = s->feed->outline;
    sm_draft draft = sm_draft_begin(s->arena.job, outline);
    sm_draft_node(&draft, " WITH ", leader);
    sm_text_add(&draft.text, " AS x WITH DISTINCT x UNWIND [");
    for (uint32_t n = leader; n < outline->node_count; n++)
        if (s->orbits->leaders[n] == leader)
            sm_draft_string(&draft, n > leader ? ", " : "", &outline->nodes[n]->variable);
    sm_text_add(&draft.text, "] AS y RETURN x, y");
    return sm_feed_run_draft(s->feed, &draft);
}

static sm_rc join_for_roles(const search *s) {
    for (uint32_t n = 0; n < s->feed->outline->node_count; n++)
        if (s->orbits->leaders[n] == n) SM_CHECK(join_for_orbit(s, n));
    return RC_OK;
}

static sm_rc join_for_rel(sm_feed *feed, const sm_outline_rel *rel) {
    sm_draft draft = sm_draft_begin(sm_feed_job(feed), feed->outline);
    const sm_ast_name *name = &rel->ast->element.variable;
    if (rel->ast->is_variable_length) {
        sm_draft_name(&draft, " WITH ", name);
        sm_text_add(&draft.text,
                    " AS edges UNWIND edges AS edge RETURN startNode(edge) AS x, endNode(edge) AS y");
    } else if (rel->ast->arrow == ARROW_EITHER) {
        sm_draft_name(&draft, " WITH DISTINCT startNode(", name);
        sm_draft_node(&draft, ") AS x, CASE ", rel->ends[0]);
        sm_draft_name(&draft, " WHEN startNode(", name);
        sm_draft_node(&draft, ") THEN ", rel->ends[1]);
        sm_draft_node(&draft, " ELSE ", rel->ends[0]);
        sm_text_add(&draft.text, " END AS y RETURN x, y");
    } else {
        sm_draft_node(&draft, " RETURN DISTINCT ", rel->ends[rel->ast->arrow == ARROW_LEFT]);
        sm_draft_node(&draft, " AS x, ", rel->ends[rel->ast->arrow != ARROW_LEFT]);
        sm_text_add(&draft.text, " AS y");
    }
    return sm_feed_run_draft(feed, &draft);
}

/* Whether a symmetry takes its ends to those of another relationship, whose edges are then the same. */
static bool is_echo(const sm_orbits *orbits, const sm_outline_rel *rel) {
    uint32_t there = rel->ends[0] * orbits->node_count + rel->ends[1],
             back = rel->ends[1] * orbits->node_count + rel->ends[0];
    return SM_MIN(orbits->pair_leaders[there], orbits->pair_leaders[back]) < SM_MIN(there, back);
}

static sm_rc join_for_each_rel(sm_feed *feed) {
    const sm_outline *outline = feed->outline;
    sm_arena arena = {.job = sm_feed_job(feed)};
    sm_orbits *orbits = NULL;
    sm_rc rc = sm_orbits_find_some(&arena, outline, &orbits);
    for (const sm_outline_rel *rel = outline->rels; rc == RC_OK && rel < outline->rels + outline->rel_count;
         rel++)
        if (!is_echo(orbits, rel)) rc = join_for_rel(feed, rel);
    sm_arena_release(&arena);
    return rc;
}

/* Different relationships of the pattern may find the same pair. */
static sm_rc join_for_pairs(const search *s) {
    const sm_outline *outline = s->feed->outline;
    uint32_t sources = 0;
    for (const sm_outline_rel *rel = outline->rels; rel < outline->rels + outline->rel_count; rel++)
        sources += !is_echo(s->orbits, rel);
    if (sources <= 1 && !outline->has_paths) return join_for_each_rel(s->feed);
    sm_prepared *prepared = NULL;
    sm_draft draft = sm_feed_begin(s->arena.job, outline);
    sm_text_add(&draft.text, " RETURN DISTINCT x, y");
    SM_CHECK(sm_feed_prepare(&draft, join_for_each_rel, &prepared));
    return sm_feed_run(s->feed, prepared);
}

static sm_rc produce(sm_feed *feed, sm_prune_goal goal, sm_rc (*by_join)(const search *s)) {
    search s = {feed, goal, .arena.job = sm_feed_job(feed)};
    sm_rc rc = sm_orbits_find_some(&s.arena, feed->outline, &s.orbits);
    if (rc == RC_OK) rc = try_pruning(&s);
    if (rc == RC_OK && s.is_declined) rc = by_join(&s);
    sm_arena_release(&s.arena);
    return rc;
}

sm_rc sm_produce_witness(sm_feed *feed) {
    return produce(feed, GOAL_WITNESS, join_for_witness);
}

sm_rc sm_produce_roles(sm_feed *feed) {
    return produce(feed, GOAL_NODES, join_for_roles);
}

sm_rc sm_produce_pairs(sm_feed *feed) {
    return produce(feed, GOAL_EDGES, join_for_pairs);
}
