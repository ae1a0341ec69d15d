#include "engine/exec/rows/spread.h"

#include <pthread.h>
#include <string.h>

#include "storage/runtime/pool.h"

#define TASK_ROWS 4096           /* enough cheap rows to pay for a task */
#define MATCH_ROWS_PER_WORKER 32 /* enough costly rows to even out the workers' shares */
#define BATCH_ROWS 256
#define BATCH_BYTES (64 * SM_KIB)

static uint64_t few_rows(const sm_operator *op) {
    return op->stage->step->demand.feeds_match ? (uint64_t)MATCH_ROWS_PER_WORKER * sm_workers(op->run->job)
                                               : TASK_ROWS;
}

size_t sm_spread_task_count(const sm_operator *op, uint64_t rows, bool in_order) {
    if (in_order || rows <= few_rows(op) || sm_in_parallel()) return 1;
    return SM_MIN(SM_MAX(rows / TASK_ROWS + 1, op->stage->step->demand.feeds_match ? few_rows(op) : 1),
                  UINT32_MAX);
}

typedef struct {
    sm_eval *evals;
    sm_spread_task task;
    void *context;
} spreading;

static sm_rc run_task(sm_spread_task task, void *context, sm_eval *eval, size_t index) {
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    sm_rc rc = task(context, eval, index);
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

static sm_rc run_on_worker(void *context, unsigned worker, size_t index) {
    const spreading *s = context;
    return run_task(s->task, s->context, &s->evals[worker], index);
}

sm_rc sm_spread(const sm_operator *op, sm_eval *eval, size_t tasks, sm_spread_task task, void *context) {
    if (tasks == 1 || sm_in_parallel()) {
        for (size_t index = 0; index < tasks; index++) SM_CHECK(run_task(task, context, eval, index));
        return RC_OK;
    }
    const sm_run *run = op->run;
    for (unsigned worker = 0; worker < sm_workers(run->job); worker++)
        if (worker != eval->worker)
            memcpy(run->evals[worker].row, eval->row, run->slot_count * sizeof(sm_value));
    return sm_parallel_for(run->job, tasks, run_on_worker, &(spreading){run->evals, task, context});
}

typedef struct {
    const sm_operator *op;
    const uint32_t *slots;
    uint32_t slot_count;
    sm_row_source source;
    void *context;
    size_t batch_rows;
    pthread_mutex_t lock;
    atomic_bool has_ended;
} drain;

static sm_rc take_batch(drain *d, sm_arena *arena, const sm_value **rows, size_t *count) {
    sm_rc rc = RC_OK;
    size_t most_held = arena->held + BATCH_BYTES;
    pthread_mutex_lock(&d->lock);
    while (!d->has_ended && *count < d->batch_rows && arena->held <= most_held) {
        rc = d->source(d->context, arena, &rows[*count]);
        if (rc == RC_OK && rows[*count])
            ++*count;
        else
            d->has_ended = true;
    }
    pthread_mutex_unlock(&d->lock);
    return rc;
}

static sm_rc drain_rows(drain *d, sm_eval *eval, uint64_t most) {
    sm_rc rc = RC_OK;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    for (uint64_t passed = 0; passed < most && !d->has_ended;) {
        const sm_value *rows[BATCH_ROWS];
        size_t count = 0;
        SM_TRY(sm_job_check(eval->job));
        SM_TRY(take_batch(d, &eval->scratch, rows, &count));
        for (size_t i = 0; i < count; i++)
            SM_TRY(sm_pass_values(d->op, eval, d->slots, d->slot_count, rows[i], 1));
        sm_arena_rewind(&eval->scratch, mark);
        passed += count;
    }
done:
    if (rc != RC_OK) d->has_ended = true;
    sm_arena_rewind(&eval->scratch, mark);
    return rc;
}

static sm_rc drain_task(void *context, sm_eval *eval, size_t index) {
    (void)index;
    return drain_rows(context, eval, UINT64_MAX);
}

sm_rc sm_spread_source(const sm_operator *op, sm_eval *eval, const uint32_t *slots, uint32_t slot_count,
                       sm_row_source source, void *context) {
    const sm_step *step = op->stage->step;
    size_t batch_rows = step->demand.feeds_match ? MATCH_ROWS_PER_WORKER : BATCH_ROWS;
    drain d = {op, slots, slot_count, source, context, batch_rows, PTHREAD_MUTEX_INITIALIZER, false};
    /* The number of rows is unknown, so the workers join in once it proves to be more than a few. */
    sm_rc rc =
        drain_rows(&d, eval, sm_step_keeps_order(step) || sm_in_parallel() ? UINT64_MAX : few_rows(op));
    if (!d.has_ended) rc = sm_spread(op, eval, sm_workers(eval->job), drain_task, &d);
    pthread_mutex_destroy(&d.lock);
    return rc;
}
