/* Evaluates the terms of a count. Sums of terms are taken modulo a power of two, which is exact because the
 * true count is not negative and no greater than the term without rules, and every term is checked. */
#include "join/count/count.h"

#include "join/count/part.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

enum { VERTICES_PER_TASK = 16 * 1024 };
typedef unsigned __int128 wide;

typedef struct {
    sm_counted_query query;
    sm_job *job;
    size_t memory, for_weights; /* the latter is what is left of its half of the former */
    bool is_declined;
    bool is_reporting; /* rows may have gone out */
    uint64_t weight;   /* the input's */
    wide total;
    sm_weights groups;
    uint32_t grouped; /* the query's node */
    /* For the current term: */
    const sm_count_draft *draft;
    sm_count_draft_host host;
    sm_candidates candidates[SM_MOST_COUNTED_ELEMENTS];
    sm_weights weights[SM_MOST_COUNTED_ELEMENTS];
    wide product;
} evaluator;

static sm_rc decline(evaluator *e) {
    e->is_declined = true;
    return RC_STOP;
}

static sm_rc make_weights(evaluator *e, sm_vertex_range range, sm_weights *out) {
    size_t bytes = sm_range_size(range) * sizeof(uint64_t);
    *out = (sm_weights){range, bytes <= e->for_weights ? sm_try_alloc_zeroed(e->job, bytes) : NULL};
    if (!out->counts) return decline(e);
    e->for_weights -= bytes;
    return RC_OK;
}

static void free_weights(evaluator *e, sm_weights *weights) {
    if (weights->counts) e->for_weights += sm_range_size(weights->range) * sizeof(uint64_t);
    sm_free(weights->counts);
    weights->counts = NULL;
}

static sm_rc find_candidates(evaluator *e, const sm_count_term *term, size_t *memory) {
    const sm_join_problem *problem = &e->draft->problem;
    sm_candidates_estimate(problem->catalog, problem->pattern, &problem->facts, e->candidates);
    if (term->block_count == 1 && term->blocks->part) return RC_OK;
    SM_CHECK(sm_candidates_find(&e->host.matching, &problem->facts, true, memory, e->candidates));
    for (uint32_t n = 0; n < problem->pattern->node_count; n++)
        if (sm_candidates_want_bitmap(problem->pattern, n, true) && !e->candidates[n].is_filtered)
            return decline(e);
    return RC_OK;
}

static sm_rc fold_rel(evaluator *e, const sm_count_block *block) {
    const sm_pattern *pattern = &e->draft->pattern;
    const sm_pattern_rel *rel = &pattern->rels[block->rel];
    uint32_t parent = block->node, child = sm_other_end(rel, parent);
    sm_edge_fold fold = {
        e->query.matching,         rel,
        parent == rel->to,         pattern->must_differ[sm_node_pair(pattern, parent, child)],
        &e->candidates[parent],    &e->candidates[child],
        &e->weights[child],        &e->weights[parent],
        !e->weights[parent].counts};
    if (fold.is_first)
        SM_CHECK(make_weights(e, e->draft->problem.facts.domains[parent], &e->weights[parent]));
    return sm_fold_edges(&fold);
}

static sm_rc multiply(const evaluator *e, wide *product, wide factor) {
    return __builtin_mul_overflow(*product, factor, product) ? sm_fail_overflow(e->job) : RC_OK;
}

static sm_rc join_block(evaluator *e, const sm_count_block *block) {
    sm_weights sums = {0}, *weights = &e->weights[block->node];
    if (block->role == BLOCK_FOLDS)
        SM_CHECK(make_weights(e, e->draft->problem.facts.domains[block->node], &sums));
    e->is_reporting = block->role == BLOCK_REPORTS;
    uint64_t factor = e->is_reporting ? sm_weight_product(sm_weight_of_sum(e->product), e->weight) : 1;
    sm_part_run run = {&e->query, block, e->weights, e->memory * 3 / 8 + e->for_weights, factor, &sums, 0};
    sm_rc rc = sm_part_join(&run);
    if (block->role != BLOCK_FOLDS) return rc == RC_OK ? multiply(e, &e->product, run.total) : rc;
    for (uint32_t i = 0; weights->counts && i < sm_range_size(sums.range); i++)
        sums.counts[i] = sm_weight_product(sums.counts[i], weights->counts[i]);
    free_weights(e, weights);
    *weights = sums;
    return rc;
}

static sm_rc total_of_node(evaluator *e, uint32_t node) {
    const sm_weights *weights = &e->weights[node];
    const sm_candidates *candidates = &e->candidates[node];
    wide total = weights->counts    ? 0
                 : candidates->bits ? (wide)candidates->count
                                    : sm_range_size(candidates->range);
    bool is_too_many = false;
    for (uint32_t i = 0; weights->counts && i < sm_range_size(weights->range); i++) {
        total += weights->counts[i];
        is_too_many |= weights->counts[i] == SM_TOO_MANY;
    }
    return is_too_many ? sm_fail_overflow(e->job) : multiply(e, &e->product, total);
}

static sm_rc add_to_groups(evaluator *e, uint32_t node, int64_t coefficient, bool is_only_term) {
    sm_weights *weights = &e->weights[node];
    if (is_only_term && weights->counts && e->product == 1) {
        e->groups = *weights;
        weights->counts = NULL;
        return RC_OK;
    }
    const sm_vertex_range range = e->draft->problem.facts.domains[node];
    if (!e->groups.counts) SM_CHECK(make_weights(e, e->groups.range, &e->groups));
    uint64_t factor = sm_weight_of_sum(e->product);
    for (sm_vertex vertex = range.first; vertex < range.end; vertex++) {
        uint64_t weight =
            weights->counts ? sm_weight_of(weights, vertex) : sm_is_candidate(&e->candidates[node], vertex);
        if ((weight = sm_weight_product(weight, factor)) == SM_TOO_MANY) return sm_fail_overflow(e->job);
        if (weight) e->groups.counts[vertex - e->groups.range.first] += weight * (uint64_t)coefficient;
    }
    return RC_OK;
}

static sm_rc run_block(evaluator *e, const sm_count_term *term, const sm_count_block *block,
                       bool is_only_term) {
    if (block->part)
        SM_CHECK(join_block(e, block));
    else if (block->role == BLOCK_FOLDS)
        SM_CHECK(fold_rel(e, block));
    else if (block->role == BLOCK_TOTALS)
        SM_CHECK(total_of_node(e, block->node));
    else
        SM_CHECK(add_to_groups(e, block->node, term->coefficient, is_only_term));
    for (uint32_t n = 0; n < e->draft->pattern.node_count; n++)
        if (sm_bit(&block->nodes, n) && (block->role != BLOCK_FOLDS || n != block->node))
            free_weights(e, &e->weights[n]);
    return RC_OK;
}

static sm_rc add_term(evaluator *e, sm_count_term *term, bool is_only_term) {
    sm_rc rc = RC_OK;
    size_t for_candidates = e->memory / 8;
    e->draft = term->draft;
    e->product = 1;
    sm_count_draft_host_init(&e->host, &e->query, term->draft);
    SM_TRY(find_candidates(e, term, &for_candidates));
    for (uint32_t b = 0; b < term->block_count && e->product; b++)
        SM_TRY(run_block(e, term, &term->blocks[b], is_only_term));
    term->is_totalled = term->blocks[term->block_count - 1].role == BLOCK_TOTALS;
    term->total = (double)e->product;
    if (term->is_totalled) e->total += e->product * (wide)term->coefficient;
done:
    for (uint32_t n = 0; n < term->draft->pattern.node_count; n++) free_weights(e, &e->weights[n]);
    sm_candidates_release(&term->draft->pattern, e->candidates);
    return rc;
}

static sm_rc evaluate(evaluator *e, const sm_count_plan *plan) {
    e->job = e->query.matching->job;
    e->for_weights = e->memory / 2;
    if (!(e->query.testers = sm_alloc_zeroed(e->job, sm_workers(e->job) * sizeof(sm_tester), "counting")))
        return RC_LIMIT;
    for (unsigned w = 0; w < sm_workers(e->job); w++)
        SM_CHECK(sm_tester_init(&e->query.testers[w], e->query.matching, w));
    for (const sm_count_term *term = plan->terms; term < plan->terms + plan->term_count; term++) {
        const sm_count_block *last = &term->blocks[term->block_count - 1];
        if (last->role == BLOCK_GROUPS)
            e->groups.range = sm_range_hull(e->groups.range, term->draft->problem.facts.domains[last->node]);
    }
    for (uint32_t t = 0; t < plan->term_count; t++)
        SM_CHECK(add_term(e, &plan->terms[t], plan->term_count == 1));
    return RC_OK;
}

static void release_testers(const evaluator *e) {
    for (unsigned w = 0; e->query.testers && w < sm_workers(e->job); w++)
        sm_tester_release(&e->query.testers[w]);
    sm_free(e->query.testers);
}

static sm_rc report(const evaluator *e, unsigned worker, uint64_t count) {
    if ((count = sm_weight_product(count, e->weight)) == SM_TOO_MANY) return sm_fail_overflow(e->job);
    return e->query.matching->host->emit(e->query.matching->host, worker, &e->query.testers[worker].binding,
                                         count);
}

static sm_rc report_groups(void *context, unsigned worker, size_t task) {
    const evaluator *e = context;
    size_t first = task * VERTICES_PER_TASK,
           end = SM_MIN(first + VERTICES_PER_TASK, sm_range_size(e->groups.range));
    for (size_t i = first; i < end; i++) {
        if (!e->groups.counts[i]) continue;
        e->query.testers[worker].binding.nodes[e->grouped] = e->groups.range.first + (sm_vertex)i;
        SM_CHECK(report(e, worker, e->groups.counts[i]));
    }
    return RC_OK;
}

sm_rc sm_count_run(const sm_count_plan *plan, const sm_matching *matching, uint64_t weight, size_t memory,
                   bool *is_done) {
    evaluator e = {{matching, NULL, false}, .memory = memory, .weight = weight};
    sm_rc rc = evaluate(&e, plan);
    if (rc == RC_QUERY && !e.is_reporting && e.query.test_failed) {
        sm_job_forgive(e.job);
        e.is_declined = true;
    }
    *is_done = !e.is_declined;
    if (e.is_declined) {
        rc = RC_OK;
    } else if (rc == RC_OK && e.groups.counts) {
        while (!matching->pattern->nodes[e.grouped].is_needed) e.grouped++;
        rc = sm_parallel_for(e.job, (sm_range_size(e.groups.range) - 1) / VERTICES_PER_TASK + 1,
                             report_groups, &e);
    } else if (rc == RC_OK && e.total) {
        rc = report(&e, 0, sm_weight_of_sum(e.total));
    }
    sm_free(e.groups.counts);
    release_testers(&e);
    return rc;
}

sm_rc sm_count_by_node(const sm_count_plan *plan, const sm_matching *matching, size_t memory, sm_weights *out,
                       bool *is_done) {
    evaluator e = {{matching, NULL, false}, .memory = memory, .weight = 1};
    sm_rc rc = evaluate(&e, plan);
    *is_done = rc == RC_OK && e.groups.counts;
    if (*is_done)
        *out = e.groups;
    else
        sm_free(e.groups.counts);
    release_testers(&e);
    return e.is_declined ? RC_OK : rc;
}
