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
    bool is_declined, may_map;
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
    *out = (sm_weights){range, bytes <= e->for_weights ? sm_try_alloc_zeroed(e->job, bytes) : NULL, NULL};
    if (!out->counts) return e->may_map && bytes ? sm_mapped_create(e->job, bytes, &out->file) : decline(e);
    e->for_weights -= bytes;
    return RC_OK;
}

static void free_weights(evaluator *e, sm_weights *weights) {
    if (weights->counts) e->for_weights += sm_range_size(weights->range) * sizeof(uint64_t);
    sm_weights_release(weights);
}

/* For the block that is running: its join, and its windows. */
static size_t free_memory(const evaluator *e) {
    return e->memory * 3 / 8 + e->for_weights;
}

/* Multiplies the node's weights, by the sums, or takes those if it has none. */
static sm_rc fold_sums(evaluator *e, uint32_t node, sm_weights *sums) {
    sm_weights *weights = &e->weights[node];
    if (!sm_weights_exist(weights)) {
        *weights = *sums;
        *sums = (sm_weights){0};
        return RC_OK;
    }
    return sm_weights_multiply(weights, sums);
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

static sm_rc fold_window(void *context, const sm_weights *children) {
    sm_edge_fold fold = *(const sm_edge_fold *)context;
    fold.child_weights = children;
    return sm_fold_edges(&fold);
}

/* Each window of the children takes a pass, and those add up before they multiply. */
static sm_rc fold_rel(evaluator *e, const sm_count_block *block) {
    sm_rc rc = RC_OK;
    const sm_pattern *pattern = &e->draft->pattern;
    const sm_pattern_rel *rel = &pattern->rels[block->rel];
    uint32_t parent = block->node, child = sm_other_end(rel, parent);
    sm_weights sums = {0};
    bool adds = !sm_weights_exist(&e->weights[parent]) || e->weights[child].file;
    sm_edge_fold fold = {e->query.matching,
                         rel,
                         parent == rel->to,
                         pattern->must_differ[sm_node_pair(pattern, parent, child)],
                         &e->candidates[parent],
                         &e->candidates[child],
                         NULL,
                         adds ? &sums : &e->weights[parent],
                         adds};
    if (adds) SM_TRY(make_weights(e, e->draft->problem.facts.domains[parent], &sums));
    SM_TRY(sm_weights_each_window(&e->weights[child], free_memory(e) * 3 / 4, false, fold_window, &fold));
    if (adds) SM_TRY(fold_sums(e, parent, &sums));
done:
    free_weights(e, &sums);
    return rc;
}

static sm_rc multiply(const evaluator *e, wide *product, wide factor) {
    return __builtin_mul_overflow(*product, factor, product) ? sm_fail_overflow(e->job) : RC_OK;
}

/* A match weighs nothing outside a window, so the joins over all combinations of windows add up. */
typedef struct {
    sm_part_run run;
    sm_weights weights[SM_MOST_COUNTED_ELEMENTS]; /* the block's own node has the sums, if it folds */
    uint64_t files;                               /* a bit for each node whose weights have no window yet */
    uint32_t node;
    size_t window_bytes;
} windowed_join;

static sm_rc join_windows(windowed_join *w);

static sm_rc join_with_window(void *context, const sm_weights *part) {
    windowed_join *w = context;
    w->weights[w->node] = *part;
    return join_windows(w);
}

static sm_rc join_windows(windowed_join *w) {
    if (!w->files) return sm_part_join(&w->run);
    uint32_t outer = w->node, node = w->node = (uint32_t)__builtin_ctzll(w->files);
    sm_weights whole = w->weights[node];
    w->files &= w->files - 1;
    sm_rc rc = sm_weights_each_window(&whole, w->window_bytes, w->run.sums == &w->weights[node],
                                      join_with_window, w);
    sm_bit_set(&w->files, node);
    w->weights[node] = whole;
    w->node = outer;
    return rc;
}

static sm_rc join_block(evaluator *e, const sm_count_block *block) {
    sm_rc rc = RC_OK;
    bool folds = block->role == BLOCK_FOLDS;
    sm_weights sums = {0};
    if (folds) SM_CHECK(make_weights(e, e->draft->problem.facts.domains[block->node], &sums));
    e->is_reporting = block->role == BLOCK_REPORTS;
    uint64_t factor = e->is_reporting ? sm_weight_product(sm_weight_of_sum(e->product), e->weight) : 1;
    windowed_join w = {.run = {&e->query, block, w.weights, free_memory(e), factor,
                               folds ? &w.weights[block->node] : NULL, 0}};
    for (uint32_t n = 0; n < e->draft->pattern.node_count; n++) {
        w.weights[n] = folds && n == block->node ? sums : e->weights[n];
        if (w.weights[n].file && sm_bit(&block->nodes, n)) sm_bit_set(&w.files, n);
    }
    if (w.files) w.window_bytes = (w.run.memory /= 2) / (size_t)__builtin_popcountll(w.files);
    SM_TRY(join_windows(&w));
    rc = folds ? fold_sums(e, block->node, &sums) : multiply(e, &e->product, w.run.total);
done:
    free_weights(e, &sums);
    return rc;
}

typedef struct {
    wide total;
    bool is_too_many;
} weight_sum;

static sm_rc add_window(void *context, const sm_weights *part) {
    weight_sum sum = *(weight_sum *)context;
    for (uint32_t i = 0; i < sm_range_size(part->range); i++) {
        sum.total += part->counts[i];
        sum.is_too_many |= part->counts[i] == SM_TOO_MANY;
    }
    *(weight_sum *)context = sum;
    return RC_OK;
}

static sm_rc total_of_node(evaluator *e, uint32_t node) {
    const sm_candidates *candidates = &e->candidates[node];
    if (!sm_weights_exist(&e->weights[node]))
        return multiply(e, &e->product,
                        candidates->bits ? (wide)candidates->count : sm_range_size(candidates->range));
    weight_sum sum = {0};
    SM_CHECK(sm_weights_each_window(&e->weights[node], free_memory(e) / 2, false, add_window, &sum));
    return sum.is_too_many ? sm_fail_overflow(e->job) : multiply(e, &e->product, sum.total);
}

static sm_rc add_to_groups(evaluator *e, uint32_t node, int64_t coefficient, bool is_only_term) {
    sm_weights *weights = &e->weights[node];
    bool has_weights = sm_weights_exist(weights);
    if (is_only_term && has_weights && e->product == 1) {
        e->groups = *weights;
        *weights = (sm_weights){0};
        return RC_OK;
    }
    sm_rc rc = RC_OK;
    const sm_vertex_range range = e->draft->problem.facts.domains[node];
    if (!sm_weights_exist(&e->groups)) SM_CHECK(make_weights(e, e->groups.range, &e->groups));
    uint64_t factor = sm_weight_of_sum(e->product);
    sm_weights_window to = {0}, from = {0};
    for (sm_vertex first = range.first; first < range.end; first = to.part.range.end) {
        SM_TRY(sm_weights_window_open(&e->groups, first, SM_MIN(range.end - first, SM_WEIGHTS_CHUNK), true,
                                      &to));
        if (has_weights) SM_TRY(sm_weights_window_open(weights, first, SM_WEIGHTS_CHUNK, false, &from));
        for (uint32_t i = 0; i < sm_range_size(to.part.range); i++) {
            uint64_t weight =
                has_weights ? from.part.counts[i] : sm_is_candidate(&e->candidates[node], first + i);
            if ((weight = sm_weight_product(weight, factor)) == SM_TOO_MANY) SM_TRY(sm_fail_overflow(e->job));
            if (weight) to.part.counts[i] += weight * (uint64_t)coefficient;
        }
    }
done:
    sm_view_close(&to.view);
    sm_view_close(&from.view);
    return rc;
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
    sm_rc rc = RC_OK;
    sm_weights_window window = {0};
    sm_vertex first = e->groups.range.first + (sm_vertex)task * VERTICES_PER_TASK;
    SM_CHECK(sm_weights_window_open(&e->groups, first, VERTICES_PER_TASK, false, &window));
    for (uint32_t i = 0; i < sm_range_size(window.part.range) && rc == RC_OK; i++) {
        e->query.testers[worker].binding.nodes[e->grouped] = first + i;
        if (window.part.counts[i]) rc = report(e, worker, window.part.counts[i]);
    }
    sm_view_close(&window.view);
    return rc;
}

sm_rc sm_count_run(const sm_count_plan *plan, const sm_matching *matching, uint64_t weight, size_t memory,
                   bool *is_done) {
    evaluator e = {{matching, NULL, false}, .memory = memory, .may_map = true, .weight = weight};
    sm_rc rc = evaluate(&e, plan);
    if (rc == RC_QUERY && !e.is_reporting && e.query.test_failed) {
        sm_job_forgive(e.job);
        e.is_declined = true;
    }
    *is_done = !e.is_declined;
    if (e.is_declined) {
        rc = RC_OK;
    } else if (rc == RC_OK && sm_weights_exist(&e.groups)) {
        while (!matching->pattern->nodes[e.grouped].is_needed) e.grouped++;
        rc = sm_parallel_for(e.job, (sm_range_size(e.groups.range) - 1) / VERTICES_PER_TASK + 1,
                             report_groups, &e);
    } else if (rc == RC_OK && e.total) {
        rc = report(&e, 0, sm_weight_of_sum(e.total));
    }
    sm_weights_release(&e.groups);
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
        sm_weights_release(&e.groups);
    release_testers(&e);
    return e.is_declined ? RC_OK : rc;
}
