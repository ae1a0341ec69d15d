#include "join/join.h"

#include "join/describe.h"
#include "storage/runtime/memory.h"

struct sm_join {
    const sm_matching *matching;
    const sm_join_problem *problem;
    sm_arena arena;
    sm_candidates *candidates;
    sm_join_pipeline *first;
    /* With many input rows, lookups give way to a scan once they have cost as much as it would. */
    double lookups_before_scan; /* on one worker; 0: no such switch */
    size_t scan_memory;
    _Atomic bool scan_is_claimed;
    _Atomic(sm_join_pipeline *) scanned;
};

static sm_rc estimate(sm_arena *arena, const sm_join_problem *problem, sm_candidates **out) {
    SM_CHECK(SM_NEW(arena, *out, problem->pattern->node_count));
    sm_candidates_estimate(problem->catalog, problem->pattern, &problem->facts, *out);
    return RC_OK;
}

static sm_rc choose_strategy(sm_arena *arena, const sm_join_problem *problem, const sm_candidates *candidates,
                             sm_join_strategy *out) {
    sm_arena_mark mark = sm_arena_here(arena);
    sm_join_plan plan = {.problem = problem, .candidates = candidates};
    SM_CHECK(sm_join_order(arena, JOIN_LOOKUP, &plan));
    *out = sm_join_prefers_lookups(arena->job, &plan) ? JOIN_LOOKUP : JOIN_STAR;
    sm_arena_rewind(arena, mark);
    return RC_OK;
}

/* `*out` stays NULL if the SuperRows need several passes, which only a single input can afford. */
static sm_rc open_stars(sm_join *join, sm_test_place expressions, size_t memory, sm_join_pipeline **out) {
    SM_CHECK(sm_join_pipeline_create(join->matching, join->problem, join->candidates, JOIN_STAR, expressions,
                                     memory, out));
    if (join->problem->options.single_input || !sm_passes_are_several((*out)->passes)) return RC_OK;
    sm_join_pipeline_release(*out);
    *out = NULL;
    return RC_OK;
}

static sm_rc open_first(sm_join *join, sm_test_place expressions, size_t memory) {
    const sm_join_problem *problem = join->problem;
    sm_join_strategy strategy;
    SM_CHECK(estimate(&join->arena, problem, &join->candidates));
    SM_CHECK(choose_strategy(&join->arena, problem, join->candidates, &strategy));
    if (strategy == JOIN_STAR) {
        size_t for_bitmaps = memory / 4;
        memory -= for_bitmaps;
        SM_CHECK(sm_candidates_find(join->matching, &problem->facts, expressions == PLACE_SCAN, &for_bitmaps,
                                    join->candidates));
        memory += for_bitmaps;
        SM_CHECK(choose_strategy(&join->arena, problem, join->candidates, &strategy));
    }
    if (strategy == JOIN_STAR) {
        SM_CHECK(open_stars(join, expressions, memory, &join->first));
        if (join->first) return RC_OK;
    } else if (!problem->options.single_input && problem->options.strategy == JOIN_AUTO) {
        join->lookups_before_scan = sm_lookups_worth_a_scan(join->arena.job, problem);
        join->scan_memory = join->lookups_before_scan ? memory / 4 * 3 : 0;
        memory -= join->scan_memory;
    }
    return sm_join_pipeline_create(join->matching, problem, join->candidates, JOIN_LOOKUP,
                                   SM_MAX(expressions, PLACE_JOIN), memory, &join->first);
}

sm_rc sm_join_open(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                   sm_join **out) {
    sm_join *join = *out = sm_alloc_zeroed(matching->job, sizeof *join, "the join");
    if (!join) return RC_LIMIT;
    join->matching = matching;
    join->problem = problem;
    join->arena.job = matching->job;
    if (problem->facts.is_impossible) return RC_OK;
    sm_rc rc = open_first(join, PLACE_SCAN, memory);
    if (rc != RC_QUERY) return rc;
    /* A pushed-down expression failed, perhaps on an element that is in no match. */
    sm_job_forgive(matching->job);
    sm_candidates_release(matching->pattern, join->candidates);
    return open_first(join, PLACE_LAST, memory);
}

void sm_join_close(sm_join *join) {
    if (!join) return;
    sm_join_pipeline_release(join->scanned);
    sm_join_pipeline_release(join->first);
    sm_candidates_release(join->matching->pattern, join->candidates);
    sm_arena_release(&join->arena);
    sm_free(join);
}

sm_rc sm_join_run(sm_join *join, unsigned worker, const sm_join_input *input) {
    if (!join->first) return RC_OK;
    if (join->lookups_before_scan && !join->scan_is_claimed &&
        (double)sm_join_pipeline_lookups(join->first, worker) > join->lookups_before_scan &&
        !atomic_exchange(&join->scan_is_claimed, true)) {
        sm_join_pipeline *scanned = NULL;
        SM_CHECK(open_stars(join, PLACE_JOIN, join->scan_memory, &scanned));
        join->scanned = scanned;
    }
    sm_join_pipeline *scanned = join->scanned;
    return sm_join_pipeline_run(scanned ? scanned : join->first, input);
}

sm_rc sm_join_describe(sm_arena *arena, const sm_join_problem *problem, const sm_join *join,
                       const char **out) {
    *out = "no match is possible in this graph\n";
    if (problem->facts.is_impossible) return RC_OK;
    if (join && join->first) {
        const sm_join_pipeline *pipeline = join->scanned ? join->scanned : join->first;
        return sm_describe_program(arena, &pipeline->program, pipeline, out);
    }
    sm_candidates *candidates;
    sm_join_strategy strategy;
    SM_CHECK(estimate(arena, problem, &candidates));
    SM_CHECK(choose_strategy(arena, problem, candidates, &strategy));
    for (uint32_t n = 0; n < problem->pattern->node_count; n++)
        candidates[n].is_filtered =
            strategy == JOIN_STAR && sm_candidates_want_bitmap(problem->pattern, n, true);
    sm_join_plan plan;
    sm_program program;
    bool *may_be_cut;
    SM_CHECK(sm_join_plan_make(arena, problem, candidates, strategy,
                               strategy == JOIN_STAR ? PLACE_SCAN : PLACE_JOIN, &plan));
    SM_CHECK(SM_NEW(arena, may_be_cut, plan.stars.class_count));
    SM_CHECK(sm_program_compile(arena, &plan, may_be_cut, &program));
    return sm_describe_program(arena, &program, NULL, out);
}
