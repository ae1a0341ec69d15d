#include "join/join.h"

#include "join/describe.h"
#include "join/search/search.h"
#include "star/prune/narrow.h"
#include "star/sample.h"
#include "storage/runtime/memory.h"

struct sm_join {
    const sm_matching *matching;
    const sm_join_problem *problem;
    sm_arena arena;
    size_t memory; /* what the candidates leave */
    sm_candidates *candidates;
    sm_join_request request;
    sm_search *search; /* for a large pattern, in place of all that follows */
    sm_count_plan counting;
    sm_join_pipeline *first; /* NULL while the count has not been declined */
    /* With many input rows, lookups give way once they have cost as much as a scan would: to a count for
     * every vertex of the seeded node if that is all that is asked, else to SuperRows. */
    double lookups_before_scan; /* on one worker; 0: no such switch */
    _Atomic bool scan_is_claimed, has_counts;
    uint32_t seeded;
    sm_weights counts;
    _Atomic(sm_join_pipeline *) scanned;
};

static sm_rc choose_strategy(sm_arena *arena, const sm_join_problem *problem, sm_join_request *request) {
    sm_arena_mark mark = sm_arena_here(arena);
    sm_join_plan plan;
    request->strategy = JOIN_LOOKUP;
    SM_CHECK(sm_join_order(arena, problem, request, &plan));
    if (!sm_join_prefers_lookups(arena->job, &plan)) request->strategy = JOIN_STAR;
    sm_arena_rewind(arena, mark);
    return RC_OK;
}

/* Chooses from the catalog alone. */
static sm_rc estimate(sm_join *join, sm_test_place expressions) {
    const sm_join_problem *problem = join->problem;
    SM_CHECK(SM_NEW(&join->arena, join->candidates, problem->pattern->node_count));
    sm_candidates_estimate(problem->catalog, problem->pattern, &problem->facts, join->candidates);
    join->request = (sm_join_request){.candidates = join->candidates, .expressions = expressions};
    return choose_strategy(&join->arena, problem, &join->request);
}

static sm_rc sample_and_choose(sm_join *join) {
    double *sampled;
    SM_CHECK(SM_NEW(&join->arena, sampled, join->problem->pattern->rel_count));
    SM_CHECK(sm_sample_edges(join->matching, join->candidates, sampled));
    join->request.sampled_edges = sampled;
    return choose_strategy(&join->arena, join->problem, &join->request);
}

/* A scan is in sight, so it pays to find the candidates, sample their edges, and choose again. */
static sm_rc look_closer(sm_join *join) {
    const sm_join_problem *problem = join->problem;
    size_t for_bitmaps = join->memory / 4;
    join->memory -= for_bitmaps;
    SM_CHECK(sm_candidates_find(join->matching, &problem->facts, join->request.expressions == PLACE_SCAN,
                                &for_bitmaps, join->candidates));
    join->memory += for_bitmaps;
    return sample_and_choose(join);
}

/* It comes after a count has been ruled out, whose drafts would not know which nodes' candidates differ. */
static sm_rc prune(sm_join *join) {
    const sm_join_problem *problem = join->problem;
    if (!problem->options.prunes || problem->options.row_goal || problem->options.is_part ||
        problem->division || join->request.strategy != JOIN_STAR || join->request.expressions != PLACE_SCAN)
        return RC_OK;
    sm_join_plan plan;
    SM_CHECK(sm_join_order(&join->arena, problem, &join->request, &plan));
    double least_loss =
        sm_least_narrowing(problem->catalog, problem->pattern, &problem->facts, plan.order.cost);
    if (least_loss > 1) return RC_OK;
    sm_join_problem *narrowed = sm_arena_copy(&join->arena, problem, sizeof *problem);
    if (!narrowed) return RC_LIMIT;
    bool is_narrowed = false;
    SM_CHECK(sm_narrow_candidates(&join->arena, join->matching, &narrowed->facts, least_loss, &join->memory,
                                  join->candidates, &is_narrowed));
    join->problem = narrowed;
    return is_narrowed ? sample_and_choose(join) : RC_OK;
}

static sm_rc plan_count(sm_join *join) {
    if (join->problem->division || join->request.strategy != JOIN_STAR ||
        join->request.expressions != PLACE_SCAN)
        return RC_OK;
    return sm_count_plan_make(&join->arena, join->problem, join->candidates, SM_NONE, SM_COUNT_PATIENCE,
                              &join->counting);
}

static sm_join_request request_for(const sm_join *join, sm_join_strategy strategy,
                                   sm_test_place expressions) {
    sm_join_request request = join->request;
    request.strategy = strategy;
    request.expressions = SM_MAX(request.expressions, strategy == JOIN_LOOKUP ? PLACE_JOIN : expressions);
    return request;
}

/* `*out` stays NULL if the SuperRows need several passes, which only a single input can afford. */
static sm_rc open_stars(const sm_join *join, sm_test_place expressions, sm_join_pipeline **out) {
    sm_join_request request = request_for(join, JOIN_STAR, expressions);
    if (join->problem->options.single_input)
        SM_CHECK(sm_focus_is_needed_for_scan(join->matching, join->candidates, &request.compares_late));
    SM_CHECK(sm_join_pipeline_create(join->matching, join->problem, &request, join->memory, out));
    if (join->problem->options.single_input ||
        !(sm_passes_are_several((*out)->passes) || sm_join_pipeline_cuts_wedges(*out)))
        return RC_OK;
    sm_join_pipeline_release(*out);
    *out = NULL;
    return RC_OK;
}

static sm_rc open_pipeline(sm_join *join) {
    SM_CHECK(prune(join));
    const sm_join_problem *problem = join->problem;
    size_t memory = join->memory;
    if (join->request.strategy == JOIN_STAR) {
        SM_CHECK(open_stars(join, PLACE_SCAN, &join->first));
        if (join->first) return RC_OK;
    } else if (!problem->options.single_input && problem->options.strategy == JOIN_AUTO) {
        join->lookups_before_scan = sm_lookups_worth_a_scan(join->arena.job, problem);
        if (join->lookups_before_scan) join->memory -= memory /= 4;
    }
    sm_join_request request = request_for(join, JOIN_LOOKUP, PLACE_JOIN);
    return sm_join_pipeline_create(join->matching, problem, &request, memory, &join->first);
}

/* A pushed-down expression has failed, perhaps on an element that is in no match. */
static sm_rc open_with_late_expressions(sm_join *join) {
    sm_job_forgive(join->arena.job);
    sm_candidates_release(join->matching->pattern, join->candidates);
    SM_CHECK(estimate(join, PLACE_LAST));
    if (join->request.strategy == JOIN_STAR) SM_CHECK(look_closer(join));
    return open_pipeline(join);
}

static sm_rc open_pushed_down(sm_join *join) {
    SM_CHECK(estimate(join, PLACE_SCAN));
    if (join->request.strategy == JOIN_STAR) SM_CHECK(look_closer(join));
    SM_CHECK(plan_count(join));
    return join->counting.term_count ? RC_OK : open_pipeline(join);
}

sm_rc sm_join_open(const sm_matching *matching, const sm_join_problem *problem, size_t memory,
                   sm_join **out) {
    sm_join *join = *out = sm_alloc_zeroed(matching->job, sizeof *join, "the join");
    if (!join) return RC_LIMIT;
    join->matching = matching;
    join->problem = problem;
    join->arena.job = matching->job;
    join->memory = memory;
    if (sm_search_suits(problem)) SM_CHECK(sm_search_open(matching, problem, memory, &join->search));
    sm_rc rc = problem->facts.is_impossible || join->search ? RC_OK : open_pushed_down(join);
    return rc == RC_QUERY ? open_with_late_expressions(join) : rc;
}

void sm_join_close(sm_join *join) {
    if (!join) return;
    sm_search_close(join->search);
    sm_weights_release(&join->counts);
    sm_join_pipeline_release(join->scanned);
    sm_join_pipeline_release(join->first);
    sm_candidates_release(join->matching->pattern, join->candidates);
    sm_arena_release(&join->arena);
    sm_free(join);
}

static sm_rc count_for_all_seeds(sm_join *join) {
    const sm_pattern *pattern = join->problem->pattern;
    while (join->seeded < pattern->node_count && !pattern->nodes[join->seeded].is_seeded) join->seeded++;
    /* Other workers are running, so an expression that failed could not be forgiven. */
    bool can_count = join->seeded < pattern->node_count;
    for (uint32_t t = 0; t < pattern->test_count; t++) can_count &= pattern->tests[t].kind != TEST_EXPRESSION;
    sm_count_plan plan = {0};
    if (can_count)
        SM_CHECK(sm_count_plan_make(&join->arena, join->problem, join->candidates, join->seeded,
                                    SM_COUNT_PATIENCE, &plan));
    if (!plan.term_count) return RC_OK;
    SM_CHECK(sm_count_by_node(&plan, join->matching, join->memory, &join->counts, &can_count));
    if (can_count) join->counting = plan;
    join->has_counts = can_count;
    return RC_OK;
}

static sm_rc give_up_lookups(sm_join *join) {
    SM_CHECK(count_for_all_seeds(join));
    sm_join_pipeline *scanned = NULL;
    if (!join->has_counts) SM_CHECK(open_stars(join, PLACE_JOIN, &scanned));
    join->scanned = scanned;
    return RC_OK;
}

static sm_rc report_counts(const sm_join *join, unsigned worker, const sm_join_input *input) {
    const sm_seeds *seeds = &input->seeds[join->seeded];
    unsigned __int128 sum = 0;
    for (size_t i = 0; i < seeds->count; i++) sum += sm_weight_of(&join->counts, seeds->ids[i]);
    uint64_t weight = join->problem->pattern->ignores_repeats
                          ? sum != 0
                          : sm_weight_product(sm_weight_of_sum(sum), input->weight);
    if (weight == SM_TOO_MANY) return sm_fail_overflow(join->arena.job);
    return weight ? join->matching->host->emit(join->matching->host, worker, &(sm_binding){0}, weight)
                  : RC_OK;
}

static sm_rc run_count(sm_join *join, const sm_join_input *input) {
    bool is_done;
    SM_CHECK(sm_count_run(&join->counting, join->matching, input->weight, join->memory, &is_done));
    if (is_done) return RC_OK;
    join->counting.term_count = 0;
    sm_rc rc = open_pipeline(join);
    SM_CHECK(rc == RC_QUERY ? open_with_late_expressions(join) : rc);
    return sm_join_pipeline_run(join->first, input);
}

sm_rc sm_join_run(sm_join *join, unsigned worker, const sm_join_input *input) {
    if (join->search) return sm_search_run(join->search, input);
    if (!join->first) return join->counting.term_count ? run_count(join, input) : RC_OK;
    if (join->lookups_before_scan && !join->scan_is_claimed &&
        (double)sm_join_pipeline_lookups(join->first, worker) > join->lookups_before_scan &&
        !atomic_exchange(&join->scan_is_claimed, true))
        SM_CHECK(give_up_lookups(join));
    if (join->has_counts) return report_counts(join, worker, input);
    sm_join_pipeline *scanned = join->scanned;
    return sm_join_pipeline_run(scanned ? scanned : join->first, input);
}

static sm_rc describe_estimated(sm_join *join, sm_arena *arena, const char **out) {
    const sm_join_problem *problem = join->problem;
    SM_CHECK(estimate(join, PLACE_SCAN));
    SM_CHECK(plan_count(join));
    if (join->counting.term_count) return sm_describe_count(arena, &join->counting, out);
    for (uint32_t n = 0; n < problem->pattern->node_count; n++)
        join->candidates[n].is_filtered =
            join->request.strategy == JOIN_STAR && sm_candidates_want_bitmap(problem->pattern, n, true);
    sm_join_request request = request_for(join, join->request.strategy, PLACE_SCAN);
    sm_join_plan plan;
    sm_program program;
    bool *may_be_cut;
    SM_CHECK(sm_join_plan_make(&join->arena, problem, &request, &plan));
    SM_CHECK(SM_NEW(&join->arena, may_be_cut, plan.stars.class_count));
    SM_CHECK(sm_program_compile(&join->arena, &plan, may_be_cut, &program));
    return sm_describe_program(arena, &program, NULL, out);
}

sm_rc sm_join_describe(sm_arena *arena, const sm_join_problem *problem, const sm_join *join,
                       const char **out) {
    *out = "no match is possible in this graph\n";
    if (problem->facts.is_impossible) return RC_OK;
    if (join ? join->search != NULL : sm_search_suits(problem))
        return sm_search_describe(arena, problem, join ? join->search : NULL, out);
    if (join && join->counting.term_count) return sm_describe_count(arena, &join->counting, out);
    if (join && join->first) {
        const sm_join_pipeline *pipeline = join->scanned ? join->scanned : join->first;
        return sm_describe_program(arena, &pipeline->program, pipeline, out);
    }
    sm_join unopened = {.problem = problem, .arena = {.job = arena->job}};
    sm_rc rc = describe_estimated(&unopened, arena, out);
    sm_arena_release(&unopened.arena);
    return rc;
}
