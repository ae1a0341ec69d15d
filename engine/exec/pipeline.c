/* The stages fall into segments, each of which ends with a blocking operator or with the last stage. A
 * segment is opened only when the one before it has all its rows, and each operator is closed as soon as it
 * has finished. So the memory is shared by one segment and the blocking operator that feeds it. */
#include "engine/exec/pipeline.h"

#include <inttypes.h>
#include <string.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

static const sm_operator_type *const operator_types[STEP_KINDS] = {
    [STEP_MATCH] = &sm_match_operator,       [STEP_UNWIND] = &sm_unwind_operator,
    [STEP_FILTER] = &sm_filter_operator,     [STEP_PROJECT] = &sm_project_operator,
    [STEP_SEPARATE] = &sm_separate_operator, [STEP_AGGREGATE] = &sm_aggregate_operator,
    [STEP_DISTINCT] = &sm_distinct_operator, [STEP_SORT] = &sm_sort_operator,
    [STEP_SLICE] = &sm_slice_operator,
};

sm_rc sm_pipeline_compile(const sm_compiler *compiler, const sm_step *steps, sm_pipeline *out) {
    *out = (sm_pipeline){0};
    for (const sm_step *step = steps; step; step = step->next) out->stage_count++;
    SM_CHECK(SM_NEW(compiler->arena, out->stages, out->stage_count));
    sm_stage *stage = out->stages;
    for (const sm_step *step = steps; step; step = step->next, stage++) {
        *stage =
            (sm_stage){.type = operator_types[step->kind], .step = step, .statement = compiler->statement};
        if (stage->type->compile) SM_CHECK(stage->type->compile(compiler, stage));
    }
    return RC_OK;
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

static void describe_rows(const meter *m, sm_text *text) {
    uint64_t rows = 0;
    for (unsigned i = 0; i < sm_workers(text->job); i++) rows = saturated_sum(rows, m->workers[i].rows);
    sm_text_add(text, " (%s%" PRIu64 " row%s)", rows == UINT64_MAX ? "at least " : "", rows,
                rows == 1 ? "" : "s");
}

static sm_rc describe_detail(const sm_stage *stage, const sm_operator *op, sm_text *text) {
    sm_arena arena = {.job = text->job};
    const char *line = "";
    sm_rc rc = stage->type->detail(stage, op, &arena, &line);
    while (rc == RC_OK && *line) {
        size_t length = strcspn(line, "\n");
        sm_text_add(text, "  %.*s\n", (int)length, line);
        line += length + (line[length] != '\0');
    }
    sm_arena_release(&arena);
    return rc;
}

/* `op` and `output` are NULL for EXPLAIN. */
static sm_rc describe(const sm_stage *stage, const sm_operator *op, const meter *output, sm_text *text) {
    sm_text_add(text, "%s", stage->type->name);
    if (stage->type->describe) stage->type->describe(stage, text);
    if (output) describe_rows(output, text);
    sm_text_add(text, "\n");
    if (stage->type->detail) SM_CHECK(describe_detail(stage, op, text));
    return text->rc;
}

sm_rc sm_pipeline_explain(const sm_pipeline *pipeline, sm_text *text) {
    for (uint32_t i = 0; i < pipeline->stage_count; i++)
        SM_CHECK(describe(&pipeline->stages[i], NULL, NULL, text));
    return RC_OK;
}

typedef struct {
    sm_operator *op; /* NULL unless it is open */
    meter *output;   /* NULL unless profiling */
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
    for (uint32_t i = first; i < end; i++) sum += r->stages[i].appetite;
    return sum;
}

static size_t share(size_t memory, unsigned appetite, unsigned total_appetite) {
    return total_appetite ? memory / total_appetite * appetite : 0;
}

static sm_sink *input_of(const runner *r, uint32_t index) {
    return index < r->count ? &r->positions[index].op->sink : r->output;
}

static sm_rc connect_output(runner *r, uint32_t index) {
    position *at = &r->positions[index];
    at->op->next = input_of(r, index + 1);
    if (!r->profile) return RC_OK;
    sm_job *job = r->run->job;
    at->output =
        sm_alloc_zeroed(job, sizeof(meter) + sm_workers(job) * sizeof at->output->workers[0], "PROFILE");
    if (!at->output) return RC_LIMIT;
    at->output->sink.push = meter_push;
    at->output->next = at->op->next;
    at->op->next = &at->output->sink;
    return RC_OK;
}

static sm_rc open_operator(runner *r, uint32_t index, size_t memory) {
    const sm_stage *stage = &r->stages[index];
    sm_operator *op = r->positions[index].op = sm_alloc_zeroed(r->run->job, stage->type->size, "an operator");
    if (!op) return RC_LIMIT;
    *op = (sm_operator){.sink = {stage->type->push}, .stage = stage, .run = r->run, .memory = memory};
    if (!stage->type->is_blocking) SM_CHECK(connect_output(r, index));
    return stage->type->open ? stage->type->open(op, r->eval) : RC_OK;
}

static void close_operator(position *at) {
    if (at->op && at->op->stage->type->close) at->op->stage->type->close(at->op);
    sm_free(at->op);
    sm_free(at->output);
    *at = (position){0};
}

static sm_rc open_segment(runner *r, uint32_t first, size_t left) {
    uint32_t end = segment_end(r, first);
    for (uint32_t i = end; i-- > first;) {
        unsigned appetite = r->stages[i].appetite;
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

/* A stop ends only the input of the operators after the one that asked for it. */
static sm_rc unless_stopped(sm_rc rc) {
    return rc == RC_STOP ? RC_OK : rc;
}

static sm_rc finish_operator(runner *r, uint32_t index) {
    position *at = &r->positions[index];
    const sm_stage *stage = &r->stages[index];
    if (stage->type->is_blocking) {
        SM_CHECK(open_segment(r, index + 1, r->memory - at->op->memory));
        SM_CHECK(connect_output(r, index));
    }
    if (stage->type->finish) SM_CHECK(unless_stopped(stage->type->finish(at->op, r->eval)));
    if (r->profile) SM_CHECK(describe(stage, at->op, at->output, r->profile));
    close_operator(at);
    return RC_OK;
}

sm_rc sm_pipeline_run(const sm_pipeline *pipeline, sm_run *run, sm_eval *eval, size_t memory, sm_sink *output,
                      sm_text *profile) {
    sm_rc rc = RC_OK;
    runner r = {pipeline->stages, pipeline->stage_count, run, eval, memory, output, profile, NULL};
    r.positions = sm_alloc_zeroed(run->job, r.count * sizeof *r.positions, "the operators");
    if (!r.positions) return RC_LIMIT;
    SM_TRY(open_segment(&r, 0, memory));
    sm_sink *input = input_of(&r, 0);
    SM_TRY(unless_stopped(input->push(input, eval, 1)));
    for (uint32_t i = 0; i < r.count; i++) SM_TRY(finish_operator(&r, i));
done:
    for (uint32_t i = 0; i < r.count; i++) close_operator(&r.positions[i]);
    sm_free(r.positions);
    return rc;
}
