/* The stages fall into segments, each of which ends with a blocking operator or with the last stage. A
 * segment is opened only when the one before it has all its rows, and each operator is closed as soon as it
 * has finished. So the memory is shared by one segment and the blocking operator that feeds it. */
#include "engine/exec/pipeline.h"

#include "engine/exec/subquery/subquery.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

static const sm_operator_type *const operator_types[STEP_KINDS] = {
    [STEP_MATCH] = &sm_match_operator,       [STEP_UNWIND] = &sm_unwind_operator,
    [STEP_FILTER] = &sm_filter_operator,     [STEP_PROJECT] = &sm_project_operator,
    [STEP_SEPARATE] = &sm_separate_operator, [STEP_AGGREGATE] = &sm_aggregate_operator,
    [STEP_DISTINCT] = &sm_distinct_operator, [STEP_SORT] = &sm_sort_operator,
    [STEP_SLICE] = &sm_slice_operator,       [STEP_OPTIONAL] = &sm_optional_operator,
    [STEP_UNION] = &sm_union_operator,
};

sm_rc sm_pipeline_compile(const sm_compiler *compiler, const sm_step *steps, sm_pipeline *out) {
    *out = (sm_pipeline){0};
    const sm_step *end = sm_next_write(steps);
    for (const sm_step *step = steps; step != end; step = step->next) out->stage_count++;
    SM_CHECK(SM_NEW(compiler->arena, out->stages, out->stage_count));
    const sm_subqueries *subqueries = sm_subqueries_of(compiler);
    sm_stage *stage = out->stages;
    for (const sm_step *step = steps; step != end; step = step->next, stage++) {
        *stage =
            (sm_stage){.type = operator_types[step->kind], .step = step, .statement = compiler->statement};
        uint32_t first = subqueries->count;
        if (stage->type->compile) SM_CHECK(stage->type->compile(compiler, stage));
        stage->subqueries = subqueries->items + first;
        stage->subquery_count = step->parts ? 0 : subqueries->count - first; /* parts open their own */
    }
    return RC_OK;
}

unsigned sm_pipeline_appetite(const sm_pipeline *pipeline) {
    unsigned sum = 0;
    for (uint32_t i = 0; i < pipeline->stage_count; i++) sum += pipeline->stages[i].appetite;
    return sum;
}

/* For PROFILE: counts the rows between two operators. */
typedef struct {
    sm_sink sink;
    sm_sink *next;
    struct {
        _Alignas(SM_CACHE_LINE) uint64_t rows;
    } workers[];
} meter;

static uint64_t saturated_sum(uint64_t a, uint64_t b) {
    return a + SM_MIN(b, UINT64_MAX - a);
}

static sm_rc meter_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    meter *m = (meter *)self;
    m->workers[eval->worker].rows = saturated_sum(m->workers[eval->worker].rows, weight);
    return m->next->push(m->next, eval, weight);
}

/* `op` and `output` are NULL for EXPLAIN. */
static sm_rc describe(const sm_stage *stage, const sm_operator *op, const meter *output, sm_text *text) {
    uint64_t rows = 0;
    for (unsigned i = 0; output && i < sm_workers(text->job); i++)
        rows = saturated_sum(rows, output->workers[i].rows);
    SM_CHECK(sm_stage_describe(stage, op, output ? &rows : NULL, 0, text));
    for (uint32_t i = 0; i < stage->subquery_count; i++)
        SM_CHECK(sm_subquery_describe(stage->subqueries[i], op ? op->run : NULL, text));
    return RC_OK;
}

sm_rc sm_pipeline_explain(const sm_pipeline *pipeline, sm_text *text) {
    for (uint32_t i = 0; i < pipeline->stage_count; i++)
        SM_CHECK(describe(&pipeline->stages[i], NULL, NULL, text));
    return RC_OK;
}

typedef struct {
    sm_operator *op; /* NULL unless it is open */
    meter *output;   /* NULL unless profiling */
    size_t memory;   /* of the operator and its subqueries */
} position;

typedef struct {
    const sm_stage *stages;
    uint32_t count;
    sm_run *run;
    sm_eval *eval;
    size_t memory;
    sm_sink *output;
    sm_text *profile;
    position *positions;
} runner;

static uint32_t segment_end(const runner *r, uint32_t first) {
    while (first < r->count && !r->stages[first].type->is_blocking) first++;
    return SM_MIN(first + 1, r->count);
}

static unsigned appetite_of(const runner *r, uint32_t first, uint32_t end) {
    unsigned sum = 0;
    for (const sm_stage *stage = r->stages + first; stage < r->stages + end; stage++) {
        sum += stage->appetite;
        for (uint32_t i = 0; i < stage->subquery_count; i++)
            sum += sm_subquery_appetite(stage->subqueries[i]);
    }
    return sum;
}

static size_t share(size_t memory, unsigned appetite, unsigned total_appetite) {
    return total_appetite ? memory / total_appetite * appetite : 0;
}

static sm_sink *input_of(const runner *r, uint32_t index) {
    return index < r->count ? &r->positions[index].op->sink : r->output;
}

static sm_rc connect_output(runner *r, uint32_t index, sm_sink **next) {
    position *at = &r->positions[index];
    *next = input_of(r, index + 1);
    if (!r->profile) return RC_OK;
    sm_job *job = r->run->job;
    at->output =
        sm_alloc_zeroed(job, sizeof(meter) + sm_workers(job) * sizeof at->output->workers[0], "PROFILE");
    if (!at->output) return RC_LIMIT;
    at->output->sink.push = meter_push;
    at->output->next = *next;
    *next = &at->output->sink;
    return RC_OK;
}

/* The subqueries come first, as an operator may evaluate its expressions while it opens. */
static sm_rc open_operator(runner *r, uint32_t index, size_t memory) {
    const sm_stage *stage = &r->stages[index];
    unsigned appetite = appetite_of(r, index, index + 1);
    r->positions[index].memory = memory;
    for (uint32_t i = 0; i < stage->subquery_count; i++)
        SM_CHECK(sm_subquery_open(stage->subqueries[i], r->run,
                                  share(memory, sm_subquery_appetite(stage->subqueries[i]), appetite)));
    sm_sink *next = NULL;
    if (!stage->type->is_blocking) SM_CHECK(connect_output(r, index, &next));
    return sm_operator_open(stage, r->run, r->eval, share(memory, stage->appetite, appetite), next,
                            &r->positions[index].op);
}

static void close_operator(const runner *r, uint32_t index) {
    const sm_stage *stage = &r->stages[index];
    position *at = &r->positions[index];
    sm_operator_close(at->op);
    for (uint32_t i = 0; i < stage->subquery_count; i++) sm_subquery_close(stage->subqueries[i], r->run);
    sm_free(at->output);
    *at = (position){0};
}

static sm_rc open_segment(runner *r, uint32_t first, size_t left) {
    uint32_t end = segment_end(r, first);
    for (uint32_t i = end; i-- > first;) {
        unsigned appetite = appetite_of(r, i, i + 1);
        size_t memory = share(left, appetite, appetite_of(r, first, i + 1));
        if (r->stages[i].type->is_blocking) {
            size_t beside_next = share(r->memory, appetite, appetite_of(r, i, segment_end(r, end)));
            memory = SM_MIN(memory, beside_next);
        }
        left -= memory;
        SM_CHECK(open_operator(r, i, memory));
    }
    return RC_OK;
}

static sm_rc finish_operator(runner *r, uint32_t index) {
    position *at = &r->positions[index];
    const sm_stage *stage = &r->stages[index];
    if (stage->type->is_blocking) {
        SM_CHECK(open_segment(r, index + 1, r->memory - at->memory));
        SM_CHECK(connect_output(r, index, &at->op->next));
    }
    SM_CHECK(sm_operator_finish(at->op, r->eval));
    if (r->profile) SM_CHECK(describe(stage, at->op, at->output, r->profile));
    close_operator(r, index);
    return RC_OK;
}

sm_rc sm_pipeline_run_from(const sm_pipeline *pipeline, sm_source *source, sm_run *run, sm_eval *eval,
                           size_t memory, sm_sink *output, sm_text *profile) {
    sm_rc rc = RC_OK;
    runner r = {pipeline->stages, pipeline->stage_count, run, eval, memory, output, profile, NULL};
    r.positions = sm_alloc_zeroed(run->job, r.count * sizeof *r.positions, "the operators");
    if (!r.positions) return RC_LIMIT;
    SM_TRY(open_segment(&r, 0, memory));
    SM_TRY(sm_unless_stopped(source->feed(source, eval, input_of(&r, 0))));
    for (uint32_t i = 0; i < r.count; i++) SM_TRY(finish_operator(&r, i));
done:
    for (uint32_t i = 0; i < r.count; i++) close_operator(&r, i);
    sm_free(r.positions);
    return rc;
}

static sm_rc feed_one_row(sm_source *self, sm_eval *eval, sm_sink *input) {
    (void)self;
    return input->push(input, eval, 1);
}

sm_source sm_one_row = {feed_one_row};

sm_rc sm_pipeline_run(const sm_pipeline *pipeline, sm_run *run, sm_eval *eval, size_t memory, sm_sink *output,
                      sm_text *profile) {
    return sm_pipeline_run_from(pipeline, &sm_one_row, run, eval, memory, output, profile);
}
