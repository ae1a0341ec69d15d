/* A step that remembers rows gives the right result within one share only if all the rows that it would bring
 * together lie there. That is so if one of its keys is the node by which the matches are divided. */
#include "engine/exec/share/split.h"

#include "engine/exec/match/match.h"
#include "engine/plan/pattern/pattern_plan.h"

/* With fewer candidates of a node to each share, the shares would be uneven. */
#define LEAST_CANDIDATES_PER_SHARE 16

typedef struct {
    sm_arena *arena;
    const sm_catalog *catalog;
    const sm_ast_statement *statement;
    bool merges;
    sm_split *split;
    sm_pattern_plan pattern; /* of the MATCH that is being divided */
} splitter;

sm_rc sm_refuse_split(sm_job *job, const char *what) {
    sm_fail(job, RC_UNSUPPORTED, "Run it whole.", "%s cannot be split into shares", what);
    return RC_UNSUPPORTED;
}

static bool identifies(const splitter *s, const sm_ast_expr *expr, uint32_t node) {
    return node != SM_NONE && sm_node_identified_by(s->catalog, &s->pattern, expr) == node;
}

static bool has_key(const splitter *s, const sm_step *step, uint32_t node) {
    for (uint32_t i = 0; i < step->item_count; i++)
        if (identifies(s, step->items[i].expr, node)) return true;
    return false;
}

/* Whether the same arguments of a DISTINCT aggregate could come in two shares. */
static bool repeats_across_shares(const splitter *s, const sm_step *step, uint32_t node) {
    for (uint32_t i = 0; i < step->aggregate_count; i++) {
        const sm_ast_expr *call = step->aggregates[i].call;
        bool repeats =
            call->is_distinct && call->aggregate != AGGREGATE_MIN && call->aggregate != AGGREGATE_MAX;
        for (uint32_t k = 0; k < call->arg_count; k++) repeats &= !identifies(s, call->args[k], node);
        if (repeats) return true;
    }
    return false;
}

static bool groups(const sm_step *step) {
    return step->kind == STEP_AGGREGATE || step->kind == STEP_DISTINCT;
}

/* The first step from `step` on that needs the rows of all shares, or NULL. */
static sm_step *first_to_merge(const splitter *s, sm_step *step, uint32_t node) {
    while (step && step->kind != STEP_SORT && step->kind != STEP_SLICE &&
           (!groups(step) || has_key(s, step, node)))
        step = step->next;
    return step;
}

static const char *aggregate_obstacle(const splitter *s, const sm_step *step, uint32_t node) {
    static const char *const names[] = {
        [AGGREGATE_AVG] = "avg()",
        [AGGREGATE_STDEV] = "stDev()",
        [AGGREGATE_STDEVP] = "stDevP()",
        [AGGREGATE_PERCENTILE_CONT] = "percentileCont()",
        [AGGREGATE_PERCENTILE_DISC] = "percentileDisc()",
    };
    if (repeats_across_shares(s, step, node)) return "an aggregate of DISTINCT values";
    for (uint32_t i = 0; i < step->aggregate_count; i++)
        if (names[step->aggregates[i].call->aggregate]) return names[step->aggregates[i].call->aggregate];
    while ((step = step->next)) {
        if (step->skip || step->limit) return step->limit ? "LIMIT" : "SKIP";
        if (step->kind != STEP_PROJECT && step->kind != STEP_SORT)
            return "a clause that follows an aggregation";
    }
    return NULL;
}

/* What keeps the results of the parts from adding up to that of the whole, or NULL. */
static const char *obstacle(const splitter *s, sm_step *step, uint32_t node) {
    for (; (step = first_to_merge(s, step, node)); step = step->next) {
        if (step->skip || step->limit) return step->limit ? "LIMIT" : "SKIP";
        if (step->kind == STEP_DISTINCT) return "DISTINCT";
        if (step->kind == STEP_AGGREGATE) return aggregate_obstacle(s, step, node);
    }
    return NULL;
}

static sm_rc refuse_part(const splitter *s, const char *what) {
    if (!what) return RC_OK;
    return sm_fail(s->arena->job, RC_UNSUPPORTED,
                   "With --checkpoint or starmatch-mpi, the shares are merged.",
                   "%s cannot be split into parts, as their results would not add up", what);
}

static double choices_of(const splitter *s, const sm_division *division, uint32_t node) {
    return s->pattern.pattern.nodes[node].is_seeded ? 0 : division->candidates[node].count;
}

static bool spreads_well(const splitter *s, const sm_division *division, uint32_t node) {
    return choices_of(s, division, node) >= (double)LEAST_CANDIDATES_PER_SHARE * s->split->share.count;
}

/* Whether dividing by the node spares the first step that groups from meeting anything in two shares. */
static bool suits_grouping(const splitter *s, const sm_step *step, uint32_t node) {
    return has_key(s, step, node) ||
           (repeats_across_shares(s, step, SM_NONE) && !repeats_across_shares(s, step, node));
}

/* The earliest in the join's order that spreads well, or else the one with the most candidates. With
 * `grouping`, only among those that suit it; a part takes those that make it add up. SM_NONE: there is none.
 */
static uint32_t best_node(const splitter *s, const sm_division *division, sm_step *match,
                          const sm_step *grouping, bool must_add_up) {
    uint32_t best = SM_NONE;
    for (uint32_t level = 0; level < s->pattern.pattern.node_count; level++) {
        uint32_t node = division->order.nodes[level];
        if ((grouping && !suits_grouping(s, grouping, node)) || (must_add_up && obstacle(s, match, node)))
            continue;
        if (spreads_well(s, division, node) && (level || !division->avoids_root)) return node;
        if (best == SM_NONE || choices_of(s, division, node) > choices_of(s, division, best)) best = node;
    }
    return grouping && best != SM_NONE && !spreads_well(s, division, best) ? SM_NONE : best;
}

/* SM_NONE if the join is to deal out its roots, or if nothing makes a part add up. */
static uint32_t choose_node(const splitter *s, const sm_division *division, sm_step *match) {
    if (!s->merges && obstacle(s, match, SM_NONE)) return best_node(s, division, match, NULL, true);
    const sm_step *first = first_to_merge(s, match, SM_NONE);
    uint32_t key = first && groups(first) ? best_node(s, division, match, first, false) : SM_NONE;
    if (division->can_deal_roots && (key == SM_NONE || !match->match.ignores_repeats)) return SM_NONE;
    return key != SM_NONE ? key : best_node(s, division, match, NULL, false);
}

static void note_method(sm_split *split, uint64_t choice) {
    split->method = sm_scatter(split->method + choice);
}

static sm_rc name_deciders(const splitter *s, const sm_orbit *orbit) {
    sm_split *split = s->split;
    split->deciders = (const char **)sm_arena_zeroed(s->arena, orbit->count, sizeof(char *));
    if (!split->deciders) return RC_LIMIT;
    split->decider_count = orbit->count;
    for (uint32_t i = 0; i < orbit->count; i++) {
        split->deciders[i] = s->pattern.pattern.nodes[orbit->members[i]].name;
        note_method(split, orbit->members[i]);
    }
    return RC_OK;
}

/* `*node` is the one whose vertex alone decides a match's share, or SM_NONE. */
static sm_rc divide_match(splitter *s, sm_step *match, uint32_t *node) {
    sm_match_request *request = &match->match;
    SM_CHECK(sm_pattern_plan_build(s->arena, s->catalog, s->statement, request, &s->pattern));
    sm_join_problem problem = {s->catalog, &s->pattern.pattern, .options = sm_match_join_options(request)};
    problem.options.strategy = JOIN_AUTO;
    SM_CHECK(sm_facts_derive(s->arena, s->catalog, problem.pattern, &problem.facts));
    sm_division *division;
    SM_CHECK(SM_NEW(s->arena, division, 1));
    SM_CHECK(sm_division_make(s->arena, &problem, &s->split->share, division));
    *node = choose_node(s, division, match);
    if (!s->merges) SM_CHECK(refuse_part(s, obstacle(s, match, *node)));
    note_method(s->split, *node);
    if (*node == SM_NONE) {
        note_method(s->split, division->symmetry.starts_at_hubs);
        request->division = division;
        return name_deciders(s, division->symmetry.orbits);
    }
    request->share = &s->split->share;
    request->shared_node = *node;
    return RC_OK;
}

/* Each share repeats the steps before the MATCH, so they must give the same rows every time. */
static sm_rc find_match(const splitter *s, sm_step *steps, sm_step **out) {
    const sm_step *other = NULL;
    for (*out = steps; *out && (*out)->kind != STEP_MATCH; *out = (*out)->next) {
        sm_step_kind kind = (*out)->kind;
        if (!other && kind != STEP_UNWIND && kind != STEP_FILTER && kind != STEP_PROJECT) other = *out;
    }
    const char *what = other && other->kind == STEP_OPTIONAL ? "a query that starts with OPTIONAL MATCH"
                       : !*out                               ? "a query without MATCH"
                       : !other                              ? NULL
                       : other->kind == STEP_SEPARATE        ? "a random value before the first MATCH"
                                                      : "grouping, ordering or LIMIT before the first MATCH";
    return what ? sm_refuse_split(s->arena->job, what) : RC_OK;
}

static sm_rc split_query(splitter *s, const sm_plan *plan, sm_cut_place *out) {
    sm_step *match;
    uint32_t node;
    SM_CHECK(find_match(s, plan->steps, &match));
    SM_CHECK(divide_match(s, match, &node));
    out->step = first_to_merge(s, match, node);
    out->repeats_across_shares = out->step && repeats_across_shares(s, out->step, node);
    return RC_OK;
}

static sm_rc split_union(splitter *s, const sm_step *step, sm_cut_place *out) {
    if (!s->merges && step->next) return refuse_part(s, "UNION without ALL");
    for (uint32_t i = 0; i < step->part_count; i++) {
        SM_CHECK(split_query(s, &step->parts[i], out));
        if (s->merges && out->step)
            return sm_refuse_split(s->arena->job, "grouping, ordering or LIMIT inside a UNION");
    }
    *out = (sm_cut_place){.step = step->next};
    return RC_OK;
}

sm_rc sm_split_plan(sm_arena *arena, const sm_catalog *catalog, const sm_ast_statement *statement,
                    const sm_plan_options *options, sm_plan *plan, sm_split **out) {
    if (statement->writes) return sm_refuse_split(arena->job, "a statement that writes");
    if (options->merges_shares && statement->prefix != PREFIX_NONE)
        return sm_refuse_split(arena->job, "EXPLAIN or PROFILE");
    SM_CHECK(SM_NEW(arena, *out, 1));
    (*out)->share = options->share;
    splitter s = {arena, catalog, statement, options->merges_shares, .split = *out};
    sm_cut_place place = {0};
    bool is_union = plan->steps && plan->steps->kind == STEP_UNION;
    SM_CHECK(is_union ? split_union(&s, plan->steps, &place) : split_query(&s, plan, &place));
    return s.merges ? sm_cut_plan(arena, statement, plan, place, &(*out)->cut) : RC_OK;
}
