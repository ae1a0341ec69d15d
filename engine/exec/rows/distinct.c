/* DISTINCT passes a row on as soon as it is known to be new, so that a later LIMIT can end the query. */
#include "engine/exec/rows/pending.h"
#include "engine/exec/rows/seen.h"
#include "engine/exec/rows/spread.h"
#include "storage/runtime/memory.h"
#include "storage/runtime/pool.h"

typedef struct {
    sm_operator op;
    sm_seen *seen;
    sm_pending *pending; /* by worker */
    atomic_bool was_stopped;
} distinct;

static sm_rc distinct_compile(const sm_compiler *compiler, sm_stage *stage) {
    (void)compiler;
    stage->appetite = APPETITE_ROWS;
    return RC_OK;
}

static sm_rc distinct_open(sm_operator *op, sm_eval *eval) {
    distinct *d = (distinct *)op;
    const sm_step *step = op->stage->step;
    SM_CHECK(sm_pending_create(eval->job, step->slot_count, &d->pending));
    sm_seen_options options = {op->memory, 1, step->slot_count, sm_step_keeps_order(step)};
    return sm_seen_create(eval->job, &options, &d->seen);
}

static sm_rc pass_if_new(distinct *d, sm_eval *eval, const sm_value *values) {
    const sm_step *step = d->op.stage->step;
    bool is_new;
    sm_arena_mark mark = sm_arena_here(&eval->scratch);
    SM_CHECK(sm_seen_offer(d->seen, eval, 0, values, step->slot_count, &is_new));
    sm_arena_rewind(&eval->scratch, mark);
    sm_rc rc = is_new ? sm_pass_values(&d->op, eval, step->slots, step->slot_count, values, 1) : RC_OK;
    if (rc == RC_STOP) d->was_stopped = true;
    return rc;
}

static sm_rc pass_pending(distinct *d, sm_eval *eval, sm_pending *pending) {
    uint32_t count = pending->count;
    pending->count = 0;
    for (uint32_t i = 0; count > 1 && i < count; i++)
        sm_seen_prefetch(d->seen, 0, sm_pending_row(pending, i), pending->width);
    for (uint32_t i = 0; i < count; i++) SM_CHECK(pass_if_new(d, eval, sm_pending_row(pending, i)));
    return RC_OK;
}

static sm_rc distinct_push(sm_sink *self, sm_eval *eval, uint64_t weight) {
    distinct *d = (distinct *)self;
    const sm_step *step = d->op.stage->step;
    sm_pending *pending = &d->pending[eval->worker];
    sm_value *values = sm_pending_row(pending, pending->count);
    for (uint32_t i = 0; i < step->slot_count; i++) sm_value_move(&values[i], &eval->row[step->slots[i]]);
    /* Rows for a MATCH are too costly to be left over for one worker at the end. */
    if (!step->demand.may_wait || step->demand.feeds_match) return pass_if_new(d, eval, values);
    if (sm_pending_add(pending, weight)) return RC_OK;
    sm_rc rc = pass_pending(d, eval, pending);
    /* The slots belong to earlier operators, which count on finding their values there. */
    for (uint32_t i = 0; i < step->slot_count; i++) eval->row[step->slots[i]] = values[i];
    return rc;
}

static sm_rc next_held_back(void *seen, sm_arena *arena, const sm_value **out) {
    uint32_t lane;
    return sm_seen_next(seen, arena, &lane, out);
}

static sm_rc distinct_finish(sm_operator *op, sm_eval *eval) {
    distinct *d = (distinct *)op;
    if (d->was_stopped) return RC_OK;
    for (unsigned i = 0; i < sm_workers(eval->job); i++) SM_CHECK(pass_pending(d, eval, &d->pending[i]));
    SM_CHECK(sm_seen_finish(d->seen, eval));
    return sm_spread_source(op, eval, op->stage->step->slots, op->stage->step->slot_count, next_held_back,
                            d->seen);
}

static void distinct_close(sm_operator *op) {
    distinct *d = (distinct *)op;
    sm_seen_release(d->seen);
    sm_free(d->pending);
}

const sm_operator_type sm_distinct_operator = {
    .name = "Distinct",
    .size = sizeof(distinct),
    .remembers_rows = true,
    .compile = distinct_compile,
    .open = distinct_open,
    .push = distinct_push,
    .finish = distinct_finish,
    .close = distinct_close,
    .describe = sm_describe_items,
};
