#include "engine/exec/subquery/body.h"

#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

/* A stage has either a shared operator, or one for each worker that is running the body. */
typedef struct {
    sm_sink relay; /* to the worker's own */
    sm_operator *shared;
    sm_operator **by_worker;
} station;

struct sm_body {
    const sm_pipeline *pipeline;
    sm_run *run;
    sm_sink *output;
    size_t memory_per_appetite;
    bool remembers_rows;
    station stations[];
};

static sm_rc relay(sm_sink *self, sm_eval *eval, uint64_t weight) {
    sm_sink *own = &((station *)self)->by_worker[eval->worker]->sink;
    return own->push(own, eval, weight);
}

static sm_sink *input_of(sm_body *body, uint32_t index) {
    if (index == body->pipeline->stage_count) return body->output;
    station *at = &body->stations[index];
    return at->shared ? &at->shared->sink : &at->relay;
}

static sm_rc open_station(sm_body *body, uint32_t index) {
    const sm_stage *stage = &body->pipeline->stages[index];
    station *at = &body->stations[index];
    sm_job *job = body->run->job;
    if (!stage->type->remembers_rows)
        return sm_operator_open(stage, body->run, body->run->evals,
                                body->memory_per_appetite * stage->appetite, input_of(body, index + 1),
                                &at->shared);
    body->remembers_rows = true;
    at->relay.push = relay;
    at->by_worker =
        (sm_operator **)sm_alloc_zeroed(job, sm_workers(job) * sizeof(sm_operator *), "a subquery");
    return at->by_worker ? RC_OK : RC_LIMIT;
}

sm_rc sm_body_open(const sm_pipeline *pipeline, sm_run *run, size_t memory, sm_sink *output, sm_body **out) {
    sm_body *body = *out =
        sm_alloc_zeroed(run->job, sizeof *body + pipeline->stage_count * sizeof(station), "a subquery");
    if (!body) return RC_LIMIT;
    body->pipeline = pipeline;
    body->run = run;
    body->output = output;
    body->memory_per_appetite = memory / SM_MAX(sm_pipeline_appetite(pipeline), 1);
    for (uint32_t i = pipeline->stage_count; i-- > 0;) SM_CHECK(open_station(body, i));
    return RC_OK;
}

void sm_body_close(sm_body *body) {
    for (uint32_t i = 0; body && i < body->pipeline->stage_count; i++) {
        sm_operator_close(body->stations[i].shared);
        sm_free((void *)body->stations[i].by_worker);
    }
    sm_free(body);
}

static sm_rc feed(sm_body *body, sm_eval *eval) {
    sm_sink *input = input_of(body, 0);
    return sm_unless_stopped(input->push(input, eval, 1));
}

static sm_rc feed_own_operators(sm_body *body, sm_eval *eval) {
    sm_rc rc = RC_OK;
    const sm_stage *stages = body->pipeline->stages;
    station *stations = body->stations;
    uint32_t count = body->pipeline->stage_count;
    size_t memory_per_appetite = body->memory_per_appetite / sm_workers(eval->job);
    for (uint32_t i = 0; i < count; i++)
        if (stations[i].by_worker)
            SM_TRY(sm_operator_open(&stages[i], body->run, eval, memory_per_appetite * stages[i].appetite,
                                    input_of(body, i + 1), &stations[i].by_worker[eval->worker]));
    SM_TRY(feed(body, eval));
    for (uint32_t i = 0; i < count; i++)
        if (stations[i].by_worker) SM_TRY(sm_operator_finish(stations[i].by_worker[eval->worker], eval));
done:
    for (uint32_t i = 0; i < count; i++) {
        if (!stations[i].by_worker) continue;
        sm_operator_close(stations[i].by_worker[eval->worker]);
        stations[i].by_worker[eval->worker] = NULL;
    }
    return rc;
}

sm_rc sm_body_run(sm_body *body, sm_eval *eval) {
    bool has_entered = sm_enter_task(eval->job);
    sm_rc rc = body->remembers_rows ? feed_own_operators(body, eval) : feed(body, eval);
    if (has_entered) sm_leave_task();
    return rc;
}

const sm_operator *sm_body_operator(const sm_body *body, uint32_t stage) {
    return body->stations[stage].shared;
}
