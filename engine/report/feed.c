#include "engine/report/feed.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* Planned like these clauses, the rest expects its rows from many workers and in no order. */
#define STAND_IN "MATCH () UNWIND [] AS x UNWIND [] AS y"
#define STAND_IN_STAGES 3

typedef struct {
    sm_outline *outline;
    sm_producer produce;
    uint32_t slots[2];
} feed_code;

static sm_rc start_producing(sm_sink *self, sm_eval *eval, uint64_t weight) {
    (void)eval, (void)weight;
    sm_feed *feed = (sm_feed *)self;
    const feed_code *code = feed->op.stage->code;
    feed->outline = code->outline;
    memcpy(feed->slots, code->slots, sizeof feed->slots);
    return code->produce(feed);
}

static const sm_operator_type feed_operator = {
    .name = "Report", .size = sizeof(sm_feed), .push = start_producing};

sm_draft sm_feed_begin(sm_job *job, const sm_outline *outline) {
    sm_draft draft = sm_draft_begin_apart(job, outline);
    sm_text_add(&draft.text, STAND_IN);
    return draft;
}

static sm_rc replace_stand_in(sm_prepared *prepared, const sm_outline *model, sm_producer produce) {
    const sm_ast_clause *x = prepared->statement->query->clauses->next;
    feed_code code = {NULL, produce, {x->unwind.slot, x->next->unwind.slot}};
    SM_CHECK(sm_outline_create(&prepared->arena, model->store, &model->request, model->statement.text,
                               model->statement.text_length, &code.outline));
    prepared->statement->parameters = code.outline->statement.parameters;
    prepared->statement->parameter_count = code.outline->statement.parameter_count;
    /* The run provides for the inner statements too. */
    SM_CHECK(SM_NEW(&prepared->arena, prepared->is_searched, prepared->statement->parameter_count));
    memset(prepared->is_searched, true, prepared->statement->parameter_count);
    prepared->plan.reads_properties = true;
    prepared->pipeline.stages += STAND_IN_STAGES - 1;
    prepared->pipeline.stage_count -= STAND_IN_STAGES - 1;
    sm_stage *stage = prepared->pipeline.stages;
    stage->type = &feed_operator;
    stage->appetite = APPETITE_MATCH + APPETITE_ROWS;
    return (stage->code = sm_arena_copy(&prepared->arena, &code, sizeof code)) ? RC_OK : RC_LIMIT;
}

sm_rc sm_feed_prepare(sm_draft *draft, sm_producer produce, sm_prepared **out) {
    SM_CHECK(sm_draft_prepare(draft, out));
    sm_rc rc = replace_stand_in(*out, draft->outline, produce);
    if (rc == RC_OK) return RC_OK;
    sm_prepared_release(*out);
    *out = NULL;
    return rc;
}

sm_rc sm_feed_push(sm_feed *feed, unsigned worker, sm_value x, sm_value y) {
    if (!atomic_load_explicit(&feed->has_rows, memory_order_relaxed)) feed->has_rows = true;
    return sm_pass_values(&feed->op, &feed->op.run->evals[worker], feed->slots, 2, (sm_value[]){x, y}, 1);
}

/* The rows in which an inner statement is evaluated. Release them even after a failure. */
typedef struct {
    sm_run run;
    sm_arena arena;
    sm_worker_values rows;
} inner_run;

static sm_rc inner_run_init(inner_run *inner, const sm_run *outer, const sm_prepared *prepared) {
    sm_job *job = outer->job;
    sm_run *run = &inner->run;
    *inner = (inner_run){.run = {job, outer->store, .slot_count = prepared->statement->slot_count},
                         .arena.job = job};
    SM_CHECK(sm_worker_values_create(job, run->slot_count, &inner->rows));
    sm_subquery_run **subqueries =
        (sm_subquery_run **)sm_arena_zeroed(&inner->arena, prepared->subquery_count, sizeof(void *));
    run->evals = sm_alloc_zeroed(job, sm_workers(job) * sizeof *run->evals, "the workers");
    if (!subqueries || !run->evals) return RC_LIMIT;
    for (unsigned w = 0; w < sm_workers(job); w++) {
        sm_eval *eval = &run->evals[w];
        *eval = outer->evals[w];
        eval->row = sm_values_of(&inner->rows, w);
        eval->scratch = (sm_arena){.job = job};
        eval->subqueries = subqueries;
        if (!sm_arena_alloc(&eval->scratch, 0)) return RC_LIMIT;
    }
    return RC_OK;
}

static void inner_run_release(inner_run *inner) {
    for (unsigned w = 0; inner->run.evals && w < sm_workers(inner->run.job); w++)
        sm_arena_release(&inner->run.evals[w].scratch);
    sm_free(inner->run.evals);
    sm_free(inner->rows.values);
    sm_arena_release(&inner->arena);
}

typedef struct {
    sm_sink sink;
    sm_feed *feed;
    const uint32_t *slots;
    _Atomic bool is_stopped;
} relay;

static sm_rc pass_row(sm_sink *self, sm_eval *eval, uint64_t weight) {
    relay *r = (relay *)self;
    sm_rc rc = RC_OK;
    for (; weight && rc == RC_OK; weight--)
        rc = sm_feed_push(r->feed, eval->worker, eval->row[r->slots[0]], eval->row[r->slots[1]]);
    if (rc == RC_STOP) r->is_stopped = true;
    return rc;
}

sm_rc sm_feed_run(sm_feed *feed, sm_prepared *prepared) {
    relay output = {{pass_row}, feed, .slots = prepared->column_slots};
    inner_run inner;
    sm_rc rc = inner_run_init(&inner, feed->op.run, prepared);
    if (rc == RC_OK)
        rc = sm_pipeline_run(&prepared->pipeline, &inner.run, inner.run.evals, feed->op.memory, &output.sink,
                             NULL);
    inner_run_release(&inner);
    sm_prepared_release(prepared);
    return rc == RC_OK && output.is_stopped ? RC_STOP : rc;
}

sm_rc sm_feed_run_draft(sm_feed *feed, sm_draft *draft) {
    sm_prepared *prepared = NULL;
    SM_CHECK(sm_draft_prepare(draft, &prepared));
    return sm_feed_run(feed, prepared);
}
